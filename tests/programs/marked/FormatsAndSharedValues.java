// check:
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Optional;

public class FormatsAndSharedValues {
    enum Colour { RED, GREEN }

    static final class Nameless {
        @Override
        public String toString() {
            return null;
        }
    }

    static final class Named {
        @Override
        public String toString() {
            return "named";
        }
    }

    static final class Swapping {
        Object[] arguments;

        @Override
        public String toString() {
            arguments[1] = "text";
            return "swapping";
        }
    }

    static final int[] RACED = new int[100];

    static void formats(int n, String text) {
        String.format("%s|", new Nameless());
        String.format("%-8s|%S", new Named(), n > 0 ? Colour.RED : Colour.GREEN);
        String.format("%8s %5d", text, n);
        switch (n) {
            case 1 -> String.format("%4s", new Nameless()); // open: library
            case 2 -> String.format("%S", new Nameless()); // open: library
            case 3 -> System.out.printf("%d %-4s%n", n, new Nameless()); // open: library
            case 4 -> {
                Swapping first = new Swapping();
                first.arguments = new Object[] {first, 1};
                String.format("%s %d", first.arguments); // open: library
            }
            default -> {}
        }
    }

    static void text(int n, String text) {
        text.regionMatches(n, "abc", 0, n);
        text.getBytes(StandardCharsets.UTF_8);
    }

    static void identities(int n, String text) {
        switch (n) {
            case 1 -> { assert Integer.valueOf(7) != Integer.valueOf(7); } // open: assertion
            case 2 -> { assert Integer.valueOf(700) == Integer.valueOf(700); } // open: assertion
            case 3 -> { assert Optional.empty() != Optional.ofNullable(null); } // open: assertion
            case 4 -> { assert text.substring(0) != text; } // open: assertion
            case 5 -> { assert "ab".substring(1) == "b"; } // open: assertion
            case 6 -> { assert text.concat("x") == text.concat("x"); } // open: assertion
            case 7 -> { assert String.valueOf(n) == String.valueOf(n); } // open: assertion
            case 8 -> { assert text + "x" == text + "x"; } // open: assertion
            case 9 -> { assert Boolean.valueOf(true) != Boolean.TRUE; } // open: assertion
            case 10 -> { assert Integer.valueOf("5").intValue() == 0; } // open: assertion
            case 11 -> { String made = new String("a"); assert made.intern() != "a"; } // open: assertion
            case 12 -> { String made = new String(new char[] {'q'}); assert made.trim() != made; } // open: assertion
            case 13 -> { String made = new String(new char[] {'r'}); assert made.toLowerCase() != made; } // open: assertion
            default -> {}
        }
    }

    static void sorts(int n) {
        int[] own = {n, 2, 1};
        Arrays.sort(own);
        double[] measures = {n, Double.NaN};
        Arrays.sort(measures);
        new Thread(() -> RACED[0] = n).start();
        Arrays.sort(RACED); // open: library
    }

    public static void main(String[] args) {
        String text = args.length > 0 ? args[0] : "";
        formats(args.length, text);
        text(args.length, text);
        identities(args.length, text);
        sorts(args.length);
    }
}
