import java.util.function.IntUnaryOperator;

/** Divides by its first argument. With a second one, it uses a class that it has not loaded when it is ready. */
public class Shares {
    static class Late {
        static int check(int n) {
            assert n != 7;
            return n;
        }
    }

    public static void main(String[] args) throws Exception {
        int parts = Integer.parseInt(args[0]);
        boolean isLate = args.length > 1;
        IntUnaryOperator share = total -> total / parts + total / 12345;
        System.out.println("READY");
        for (int n; (n = System.in.read()) >= 0; ) System.out.println(share.applyAsInt(isLate ? Late.check(n) : n));
    }
}
