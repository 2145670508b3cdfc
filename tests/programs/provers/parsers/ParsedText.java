import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.util.Locale;

public class ParsedText {
    static final int[] BY_CODE = new int[1000];

    static String searches(String s) {
        int open = s.indexOf('<');
        int close = s.indexOf('>', open);
        if (open >= 0 && close >= 0) {
            return s.substring(open + 1, close);
        }
        int colon = s.indexOf(": ");
        if (colon > 0) {
            return s.substring(colon + 2);
        }
        return s.contains("?") ? s.substring(0, s.lastIndexOf('?')) : s.substring(s.lastIndexOf('/') + 1);
    }

    static String sameMarkTwice(String s) {
        int open = s.indexOf('"');
        return open < 0 ? s : s.substring(open + 1, s.lastIndexOf('"')); // open: library
    }

    static String ends(String s) {
        if (s.startsWith("[") && s.endsWith("]")) {
            return s.substring(1, s.length() - 1);
        }
        if (s.regionMatches(true, 0, "bytes=", 0, 6)) {
            return s.substring(6);
        }
        if (s.startsWith("GET ")) {
            return s.substring(0, s.indexOf(' '));
        }
        return s.startsWith("'") && s.endsWith("'") ? s.substring(1, s.length() - 1) : s; // open: library
    }

    static int fields(String s) {
        int start = 0, total = 0;
        for (int comma; (comma = s.indexOf(',', start)) >= 0; start = comma + 1) {
            total += s.substring(start, comma).length();
        }
        return total + s.substring(start).length();
    }

    static String cases(String s) {
        String upper = s.toUpperCase(Locale.ROOT);
        if (upper.startsWith("MAIL FROM:")) {
            return s.substring(10);
        }
        if (upper.startsWith("LIST")) {
            return s.substring(4); // open: library
        }
        int at = s.toLowerCase().indexOf("x");
        return at < 0 ? s : s.substring(at); // open: library
    }

    static String firstWord(String s) {
        return s.trim().split("\\s+")[0];
    }

    static String splits(String s) {
        if (s.contains("=")) {
            return s.split("=", 2)[1];
        }
        if (s.contains(":")) {
            return s.split(":")[1]; // open: bounds
        }
        return s.isEmpty() ? s : s.split(",")[0]; // open: bounds
    }

    static char blanks(String s) {
        if (s.startsWith("#")) {
            return s.trim().charAt(0);
        }
        if (s.isBlank()) {
            return ("/" + s).charAt(0);
        }
        char first = s.strip().charAt(0);
        return first == 'a' ? first : s.trim().charAt(0); // open: library
    }

    static long patterns(String s) {
        if (s.matches("\\d{3}")) {
            return BY_CODE[Integer.parseInt(s)];
        }
        if (s.matches("-?[0-9]{1,9}")) {
            return Integer.parseInt(s);
        }
        if (s.matches("\\d\\d:\\d\\d")) {
            return Integer.parseInt(s.substring(3));
        }
        if (s.matches("[0-9a-f]{1,7}")) {
            return Integer.parseInt(s, 16);
        }
        if (s.matches("\\d{1,10}")) {
            return Integer.parseInt(s); // open: library
        }
        return s.matches("\\+?\\d{0,3}") ? Long.parseLong(s) : 0; // open: library
    }

    static boolean isShortNumber(String s) {
        if (s.isEmpty() || s.length() > 9) {
            return false;
        }
        for (int i = 0; i < s.length(); i++) {
            if (!Character.isDigit(s.charAt(i))) {
                return false;
            }
        }
        return true;
    }

    static int checkedDigits(String s) {
        return isShortNumber(s) ? Integer.parseInt(s) : 0;
    }

    static int otherScripts(String s) {
        return isShortNumber(s) ? BY_CODE[s.charAt(0) - '0'] : 0; // open: bounds
    }

    static int skipsFirstDigit(String s) {
        for (int i = 1; i < s.length(); i++) {
            if (s.charAt(i) < '0' || s.charAt(i) > '9') {
                return 0;
            }
        }
        return s.length() > 1 && s.length() < 5 ? Integer.parseInt(s) : 0; // open: library
    }

    static void words(String s) {
        for (int start = 0, end; start < s.length(); start = end + 1) {
            for (end = start; end < s.length() && s.charAt(end) != ' '; ) {
                end++;
            }
            System.out.println(s.substring(start, end));
        }
    }

    static String builder(String s) {
        StringBuilder pending = new StringBuilder(s);
        int end = pending.indexOf("\r\n");
        return end < 0 ? s : pending.substring(end + 2);
    }

    public static void main(String[] args) throws Exception {
        String s = new BufferedReader(new InputStreamReader(System.in, "UTF-8")).readLine();
        if (s == null) {
            return;
        }
        switch (args.length) {
            case 0 -> searches(s);
            case 1 -> sameMarkTwice(s);
            case 2 -> ends(s);
            case 3 -> fields(s);
            case 4 -> cases(s);
            case 5 -> firstWord(s);
            case 6 -> splits(s);
            case 7 -> blanks(s);
            case 8 -> patterns(s);
            case 9 -> checkedDigits(s);
            case 10 -> otherScripts(s);
            case 11 -> skipsFirstDigit(s);
            case 12 -> words(s);
            default -> builder(s);
        }
    }
}
