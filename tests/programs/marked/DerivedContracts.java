// check:
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.Period;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.BitSet;
import java.util.StringJoiner;
import java.util.UUID;
import java.util.zip.CRC32;

/** Calls that have no hand-written model. Each site that stays open can really fail. */
public class DerivedContracts {
    static final BitSet SHARED = new BitSet();

    static void raising(int n, String text) {
        switch (n & 15) {
            case 0 -> new BitSet().set(n - 1); // open: library
            case 1 -> new CRC32().update(new byte[4], 1, n); // open: library
            case 2 -> LocalDate.of(2023, 2, 27 + n); // open: library
            case 3 -> Duration.ofDays((long) n << 50); // open: library
            case 4 -> new BigDecimal("1.25").setScale(1, RoundingMode.UNNECESSARY); // open: library
            case 5 -> BigDecimal.ONE.divide(BigDecimal.valueOf(n - 5), 2, RoundingMode.UP); // open: library
            case 6 -> Character.codePointAt(new char[2], n); // open: library
            case 7 -> Instant.now().plus(1, ChronoUnit.YEARS); // open: library
            case 8 -> Long.remainderUnsigned(n, n - 8); // open: library
            case 9 -> new StringJoiner(n > 0 ? null : text); // open: library
            case 10 -> {
                try {
                    Period.parse(text); // open: library
                } catch (DateTimeException e) {
                    // Too many weeks are an ArithmeticException.
                }
            }
            default -> {
                try {
                    new BigDecimal(text).add(BigDecimal.ONE); // open: library
                } catch (NumberFormatException e) {
                    // An exponent of a billion parses.
                }
            }
        }
    }

    static int effects(int n) {
        char[] letters = {'a', 'b'};
        Character.toChars(n & 0xFF, letters, 0);
        int[] cells = {1, 1, 1};
        Arrays.fill(cells, 1, 2, n);
        Duration pause = Duration.ofSeconds(n);
        switch (n & 3) {
            case 0: return 1 / letters[0]; // open: division
            case 1: return 1 / (cells[1] - 1); // open: division
            case 2: return 1 / (pause.plusSeconds(0) == pause ? 0 : 1); // open: division
            default: return 1 / (new UUID(n, 3).getLeastSignificantBits() == 3 ? 0 : 1); // open: division
        }
    }

    public static void main(String[] args) throws Exception {
        int n = System.in.read() * System.in.read();
        String text = new java.io.BufferedReader(new java.io.InputStreamReader(System.in)).readLine();
        if (text == null) return;
        switch (System.in.read()) {
            case 1 -> raising(n, text);
            case 2 -> effects(n);
            default -> {
                new Thread(() -> SHARED.clear(0, 4096)).start(); // open: library
                SHARED.set(n & 4095); // open: library
            }
        }
    }
}
