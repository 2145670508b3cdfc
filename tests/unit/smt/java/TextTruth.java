import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.io.PrintWriter;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Locale;

/** Answers one call on each line. A value is a number, or an x and the characters of a string in hexadecimal. */
public class TextTruth {
    static final HexFormat HEX = HexFormat.of();

    public static void main(String[] args) throws Exception {
        PrintWriter out = new PrintWriter(System.out);
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = in.readLine()) != null; ) {
            String[] words = line.split(" ");
            Object[] values = Arrays.stream(words, 1, words.length).map(TextTruth::decoded).toArray();
            try {
                out.println(encoded(call(words[0], values)));
            } catch (InvocationTargetException | IllegalArgumentException e) {
                out.println("raised");
            }
            out.flush();
        }
    }

    static Object call(String name, Object[] values) throws Exception {
        switch (name) {
            case "isDigit":
                return Character.isDigit((int) values[0]);
            case "parseLong":
                return Long.parseLong((String) values[0], (int) values[1]);
            case "lettersBeforeCaseMapping":
                return expansions();
            case "refusal":
                try {
                    return new byte[(int) values[0]].length;
                } catch (OutOfMemoryError e) {
                    return e.getMessage();
                }
            case "digitsThatDoNotParse":
                return (int) java.util.stream.IntStream.range(0, 0x10000)
                        .filter(c -> Character.isDigit(c) && Character.digit((char) c, 10) < 0).count();
            default:
                Object[] arguments = Arrays.copyOfRange(values, 1, values.length);
                Class<?>[] types = new Class<?>[arguments.length];
                Class<?> text = name.equals("contains") ? CharSequence.class : name.equals("equals") ? Object.class : String.class;
                Arrays.setAll(types, i -> arguments[i] instanceof Integer ? int.class : text);
                Method method = String.class.getMethod(name, types);
                return method.invoke(values[0], arguments);
        }
    }

    /** All that case mapping makes of one unit, where that is not one unit, each followed by a space. */
    static String expansions() {
        StringBuilder found = new StringBuilder();
        for (String language : List.of("en", "tr", "lt")) {
            Locale locale = Locale.forLanguageTag(language);
            for (int c = 0; c < 0x10000; c++) {
                String one = String.valueOf((char) c);
                for (String mapped : List.of(one.toUpperCase(locale), one.toLowerCase(locale))) {
                    found.append(mapped.length() == 1 ? "" : mapped + " ");
                }
            }
        }
        return found.toString();
    }

    static Object decoded(String word) {
        if (!word.startsWith("x")) {
            return Integer.valueOf(word);
        }
        StringBuilder text = new StringBuilder();
        for (int i = 1; i < word.length(); i += 4) {
            text.append((char) HexFormat.fromHexDigits(word, i, i + 4));
        }
        return text.toString();
    }

    static String encoded(Object value) {
        if (value instanceof String text) {
            StringBuilder word = new StringBuilder("x");
            text.chars().forEach(c -> word.append(HEX.toHexDigits((char) c)));
            return word.toString();
        }
        if (value instanceof Boolean truth) {
            return truth ? "1" : "0";
        }
        return String.valueOf(value instanceof String[] pieces ? pieces.length : value instanceof Character c ? (int) c : value);
    }
}
