// live:
public class Conditions {
    static boolean lenient;

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int n = System.in.read();
        if (!lenient && n == 1) {
            throw new IllegalStateException(); // open: throw = !Conditions.lenient && read() == 1
        }
    }
}
