import java.io.IOException;

/**
 * McCarthy's function is 91 up to 101, and no further. Each byte of input is an argument.
 * Usage: {@code java -ea McCarthy LIMIT}, where bytes above the limit are skipped.
 */
public class McCarthy {
    static int f(int x) {
        return x > 100 ? x - 10 : f(f(x + 11));
    }

    public static void main(String[] args) throws IOException {
        int limit = Integer.parseInt(args[0]);
        int n;
        while ((n = System.in.read()) != -1) {
            if (n <= limit) {
                assert f(n) == 91;
            }
        }
    }
}
