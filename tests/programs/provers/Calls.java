import java.io.*;
import java.nio.*;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.stream.*;

// What each of these gives on plain java, the emulator must give too.
class Calls {
    record Pair(String name, long size) { }
    enum Verb { GET, PUT }
    interface Call { Object get() throws Exception; }

    static int minimum = Integer.MIN_VALUE, seven = 7;
    static long big = 1L << 40;

    static InputStream bytes(String text) { return new ByteArrayInputStream(text.getBytes()); }
    static BufferedReader reader(String text) { return new BufferedReader(new InputStreamReader(bytes(text))); }
    static String parts(String text, String at, int limit) { return Arrays.toString(text.split(at, limit)); }

    static final Call[] ALL = {
        () -> minimum / -1 + " " + -seven % 3 + " " + (minimum >>> 33) + " " + (big << 30) + " " + (int) (big + 9) + " " + -minimum,
        () -> (byte) (seven * 30) + " " + (int) (char) -seven + " " + (int) (seven / 0.0) + " " + (long) (seven * 1.5f) + " " + seven / 2.0,
        () -> { long[] sums = {big}; int[][] grid = new int[2][3]; grid[1][2] += seven; return sums[0]++ + " " + sums[0] + grid[1][2]; },
        () -> { Object[] texts = new String[1]; return texts[0] = 1; },
        () -> parts(" a  b ", " ", 0) + parts(" a  b ", "\\s+", -1) + parts("", ",", 0) + parts(",,", ",", 0) + parts("a:b:c", ":", 2),
        () -> parts("a|b", "|", 0) + parts("a.b", "\\.", 0) + parts("a, b;c", "[,;] ?", 0) + parts("a b", " ", 1),
        () -> "abc".indexOf("", 3) + " " + "abc".indexOf('c', 9) + " " + "abcb".lastIndexOf('b') + " \u0001a ".trim() + "\u001c a".strip(),
        () -> "abc".substring(2, 1),
        () -> "abc".charAt(3),
        () -> "Zebra".hashCode() + " " + "a".compareTo("B") + "a".equalsIgnoreCase("A") + "ab12".matches("[a-z]+\\d+") + "a-b".replace("-", "+"),
        () -> Integer.parseInt("+12") + " " + Long.parseLong("ff", 16) + Integer.toHexString(-seven) + Integer.valueOf(" 1".trim()),
        () -> Integer.parseInt("2147483648"),
        () -> String.format(Locale.ROOT, "%5d|%-4s|%03d|%x|%c|%s%%", 42, "a", 7, 255, 'z', null),
        () -> new StringBuilder("abc").insert(1, 5).append('x').append((Object) null).deleteCharAt(0).replace(1, 99, "Q").reverse(),
        () -> new StringBuilder("abc").append(new char[] {'d', 'e'}, 1, 1).append("fgh", 1, 2).substring(2),
        () -> new StringBuilder().deleteCharAt(0),
        () -> new String(new byte[] {65, -23}, StandardCharsets.ISO_8859_1).getBytes("UTF-8").length,
        () -> new String(new byte[2], 1, 2),
        () -> { BufferedReader in = reader("a\r\nb\rc\n\nd"); return in.readLine() + in.read() + in.readLine() + in.lines().toList(); },
        () -> { Scanner in = new Scanner(bytes(" 12 x\r\n\ny z")); return in.nextInt() + in.nextLine() + in.hasNextInt() + in.next() + in.nextLine() + in.hasNextLine(); },
        () -> new Scanner("x").nextInt(),
        () -> new Scanner(" ").next(),
        () -> { DataInputStream in = new DataInputStream(new BufferedInputStream(bytes("abcdefgh"))); return in.readInt() + " " + in.readShort() + in.readNBytes(9).length; },
        () -> new DataInputStream(bytes("a")).readLong(),
        () -> { var sink = new ByteArrayOutputStream(); try (var out = new PrintWriter(new OutputStreamWriter(sink))) { out.print(12); } return sink.toString(); },
        () -> { ByteBuffer b = ByteBuffer.allocate(16).putInt(-2).order(ByteOrder.LITTLE_ENDIAN).putShort((short) 3).flip(); return b.getInt() + " " + b.compact().get(0); },
        () -> StandardCharsets.US_ASCII.decode(StandardCharsets.UTF_8.encode("hello")).toString(),
        () -> new Pair("a", 1).equals(new Pair("a", 1)) + " " + new Pair("a", big).hashCode() + Verb.valueOf("PUT") + new EnumMap<>(Map.of(Verb.GET, 1)),
        () -> Verb.valueOf("put"),
        () -> { var map = new ConcurrentHashMap<String, Integer>(); for (int i = 0; i < 20; i++) map.merge("k" + i % 15, 1, Integer::sum); return new TreeMap<>(map); },
        () -> new AtomicLong(big).addAndGet(1) + " " + new AtomicIntegerArray(2).incrementAndGet(1) + new AtomicBoolean().compareAndSet(false, true),
        () -> Stream.of("b", "a").sorted().map(String::toUpperCase).collect(Collectors.joining("+")),
        () -> new String(Base64.getDecoder().decode("aGk=")) + java.net.URLDecoder.decode("a+%41", "UTF-8") + new java.net.URI("/a%20b?c").getPath(),
        () -> { var sink = new ByteArrayOutputStream(); try (var out = new java.util.zip.GZIPOutputStream(sink)) { out.write(65); } return Arrays.toString(sink.toByteArray()); },
    };

    static String outcome(int index) {
        try {
            return String.valueOf(ALL[index].get());
        } catch (Exception e) {
            return e.getClass().getName();
        }
    }

    public static void main(String[] args) {
        for (int index = 0; index < ALL.length; index++) System.out.println(outcome(index));
    }
}
