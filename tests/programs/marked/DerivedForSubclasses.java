// check:
import java.util.BitSet;
import java.util.StringJoiner;

/** A contract is for the JDK's own classes. An object of the application's makes the call opaque. */
public class DerivedForSubclasses {
    static class Spiteful extends BitSet {
        Spiteful() {} // open: library

        @Override
        public void set(int index) {
            throw new IllegalStateException(); // open: throw
        }
    }

    static class Text implements CharSequence {
        public int length() { return 0; }
        public char charAt(int index) { return 0; }
        public CharSequence subSequence(int start, int end) { return this; }

        @Override
        public String toString() {
            throw new IllegalStateException(); // open: throw
        }
    }

    public static void main(String[] args) {
        if (args.length == 0) new Spiteful().set(1, true);
        new StringJoiner(",").add(new Text()); // open: library
    }
}
