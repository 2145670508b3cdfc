// check: --trust-environment
import java.io.IOException;
import java.io.UncheckedIOException;

public class Environment {
    static int divisor = 1;

    static int read() {
        try {
            return System.in.read();
        } catch (IOException e) {
            throw new UncheckedIOException(e); // by: environment
        }
    }

    static void giveUp(IOException cause) {
        throw new IllegalStateException(cause); // by: environment
    }

    static void giveUpEitherWay() {
        throw new IllegalStateException(); // open: throw
    }

    static void throughHelpers() {
        try {
            if (System.in.read() == 'q') giveUpEitherWay();
        } catch (IOException e) {
            if (read() == 'r') giveUp(e);
            giveUpEitherWay();
        }
    }

    static void wrappedTwice() {
        try {
            read();
        } catch (UncheckedIOException e) {
            throw new IllegalArgumentException(e); // by: environment
        }
    }

    static void throughFinally() {
        try {
            try {
                if (System.in.read() == 'n') throw new NumberFormatException(); // open: throw
            } finally {
                System.out.println();
            }
        } catch (IOException e) {
            throw new IllegalStateException(e); // by: environment
        }
    }

    static void ownCheckedException() {
        try {
            if (System.in.read() == 'x') throw new IOException("refused");
        } catch (IOException e) {
            throw new UncheckedIOException(e); // open: throw
        }
    }

    static void ownWrapper() {
        try {
            if (read() == 'x') throw new UncheckedIOException(new IOException());
        } catch (UncheckedIOException e) {
            throw new IllegalStateException(e); // open: throw
        }
    }

    static void handlerOfBoth() {
        try {
            System.out.println(10 / System.in.read());
        } catch (IOException | ArithmeticException e) {
            throw new IllegalStateException(e); // open: throw
        }
    }

    static void afterTheHandler() {
        try {
            System.in.read();
        } catch (IOException e) {
            divisor = 0;
        }
        System.out.println(10 / divisor); // open: division
    }

    public static void main(String[] args) {
        switch (read()) {
            case 'a' -> throughHelpers();
            case 'b' -> wrappedTwice();
            case 'c' -> throughFinally();
            case 'd' -> ownCheckedException();
            case 'e' -> ownWrapper();
            case 'f' -> handlerOfBoth();
            case 'g' -> afterTheHandler();
            default -> { }
        }
    }
}
