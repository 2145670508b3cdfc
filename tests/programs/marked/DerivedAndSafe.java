// live:
import java.math.BigDecimal;
import java.math.BigInteger;
import java.math.RoundingMode;
import java.time.DateTimeException;
import java.time.Duration;
import java.time.Instant;
import java.time.LocalDate;
import java.time.temporal.ChronoUnit;
import java.util.Arrays;
import java.util.BitSet;
import java.util.HexFormat;
import java.util.StringJoiner;
import java.util.UUID;
import java.util.zip.CRC32;

/** Calls that have no hand-written model, and whose derived contracts show that they cannot fail here. */
public class DerivedAndSafe {
    static final int[] DIVISORS = {1, 2};

    static void safe(int n, String text) {
        byte[] data = new byte[16];
        CRC32 sum = new CRC32();
        sum.update(data);
        sum.update(data, 0, n & 15);
        BitSet seen = new BitSet(64);
        seen.set(n & 63);
        StringJoiner line = new StringJoiner(",").add(text).add(HexFormat.of().formatHex(data));
        line.add(UUID.randomUUID().toString()).add(Character.toString(n & 0xFFFF));
        int size = line.toString().length() + seen.cardinality() + Character.getType(n) + (int) sum.getValue();
        Instant later = Instant.now().plus(Duration.ofMinutes(n)).plus(2, ChronoUnit.HOURS);
        size += (int) Duration.between(Instant.now(), later).toMillis() + later.toString().length();
        size += LocalDate.of(2024, 2, 1 + (n & 15)).plusDays(n & 1023).getDayOfWeek().getValue();
        BigDecimal total = BigDecimal.ZERO;
        for (int i = 0; i < n; i++) total = total.add(new BigDecimal("1.25").multiply(BigDecimal.valueOf(i)));
        size += total.divide(BigDecimal.valueOf(3), 2, RoundingMode.HALF_UP).toPlainString().length();
        size += Arrays.copyOfRange(data, 2, 6)[3] + BigInteger.valueOf(n).pow(3).mod(BigInteger.TEN).intValue();
        try {
            size += UUID.fromString(text).version() + LocalDate.parse(text).getYear();
        } catch (IllegalArgumentException | DateTimeException e) {
            size = 0;
        }
        System.out.println(size / DIVISORS[n & 1]);
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int n = System.in.read() * System.in.read();
        String text = new java.io.BufferedReader(new java.io.InputStreamReader(System.in)).readLine();
        if (text != null) safe(n, text);
    }
}
