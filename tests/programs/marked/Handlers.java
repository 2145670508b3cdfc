// check:
import java.io.IOException;

public class Handlers {
    static class Refused extends RuntimeException {}

    static RuntimeException kept;

    static int caught(int n) {
        try {
            return 1 / n;
        } catch (ArithmeticException e) {
            return 0;
        }
    }

    static int throughFinally(int n) {
        try {
            return 2 / n; // open: division
        } finally {
            System.out.println("done");
        }
    }

    static int rethrownLater(int n) {
        try {
            n = 3 / n; // open: division
        } catch (RuntimeException e) {
            kept = e;
        }
        if (kept != null) {
            throw kept;
        }
        return n;
    }

    static int wrapped(int n) {
        try {
            return 4 / n;
        } catch (ArithmeticException e) {
            throw new IllegalArgumentException(e); // open: throw
        }
    }

    static void refuse() {
        throw new Refused();
    }

    public static void main(String[] args) throws IOException {
        caught(System.in.read());
        throughFinally(System.in.read());
        rethrownLater(System.in.read());
        wrapped(System.in.read());
        try {
            refuse();
        } catch (Refused e) {
            e.printStackTrace();
        }
        int[] none = null;
        try {
            System.in.read();
        } catch (IOException e) {
            none[0] = 1; // open: null
        }
    }
}
