// live:
// Clones and lambdas come to be without a constructor, so a class's invariant must take them in too.
import java.util.function.IntSupplier;

public class WithoutConstructors {
    static class Span implements Cloneable {
        int low, high;

        void shift() throws CloneNotSupportedException {
            if (high < 500) {
                low++;
                copyCurrent();
                high++;
            }
        }

        Span copy() throws CloneNotSupportedException {
            return (Span) clone();
        }

        int[] cells() {
            return new int[high - low]; // open: negative-size
        }
    }

    static class Range implements Cloneable {
        int low, high;

        Range shifted() throws CloneNotSupportedException {
            if (high < 500) {
                low++;
                high++;
            }
            return (Range) clone();
        }

        int[] cells() {
            return new int[high - low]; // by: class-invariants
        }
    }

    static Span current = new Span(), copied = new Span();
    static Range range = new Range();

    static void copyCurrent() throws CloneNotSupportedException {
        copied = current.copy();
    }

    static int ask(IntSupplier supplier) {
        return supplier.getAsInt();
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        for (int code; (code = System.in.read()) >= 0; ) {
            if (code == 1) current.shift();
            if (code == 2) copied.cells();
            if (code == 3) range = range.shifted();
            if (code == 4) range.cells();
            String word = code == 5 ? "" : "word";
            java.util.function.IntUnaryOperator letter = word::charAt; // open: library
            ask(() -> letter.applyAsInt(0));
        }
    }
}
