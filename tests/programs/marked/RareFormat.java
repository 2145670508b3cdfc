// check:
import java.util.IllegalFormatException;

public class RareFormat {
    static int zero;

    static final class Hashed {
        @Override
        public int hashCode() {
            return 1 / zero; // open: division
        }

        @Override
        public String toString() {
            return "hashed";
        }
    }

    public static void main(String[] args) {
        try {
            String.format("%h", new Hashed()); // open: library
        } catch (IllegalFormatException e) {
            return;
        }
    }
}
