// live:
public class NineKinds {
    static int[] table = new int[4];
    static String name;
    static Object thing = "text";
    static Object[] slots = new String[1];

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int n = System.in.read();
        switch (System.in.read()) {
            case 0 -> { assert n != 5; } // open: assertion
            case 1 -> n = 9 / n; // open: division
            case 2 -> n = name.length(); // open: null
            case 3 -> n = table[n]; // open: bounds
            case 4 -> thing = new int[n]; // open: negative-size
            case 5 -> n = ((int[]) thing).length; // open: cast
            case 6 -> slots[0] = table; // open: array-store
            case 7 -> throw new IllegalStateException(); // open: throw
            case 8 -> n = "abc".charAt(n); // open: library
            case 9 -> { assert n < 256; }
            case 10 -> n = 9 / (n + 2) + table[n & 3] + new int[n + 1].length + "abc".charAt(n & 1);
            default -> slots[0] = "fits";
        }
    }
}
