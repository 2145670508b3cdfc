public class Lift {
    static int floors;

    public static void main(String[] args) throws Exception {
        floors = Integer.parseInt(args[0]);
        int[] calls = new int[4];
        System.out.println("READY");
        for (int code; (code = System.in.read()) >= 0; ) {
            if (code == 'c') calls[System.in.read()]++;
            if (code == 'd') System.out.println(code / floors);
        }
    }
}
