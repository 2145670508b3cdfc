import java.lang.reflect.*;
import java.math.*;
import java.nio.file.*;
import java.time.*;
import java.time.temporal.*;
import java.util.*;
import java.util.function.Supplier;
import java.util.zip.*;

/**
 * Calls JDK methods on hostile arguments, and prints what came of each call. Its input has one method to a line, as
 * `receiver owner name descriptor`. It prints `line|arguments|outcome|positions of the arrays that changed`.
 */
public class Hostile {
    static final Random RANDOM = new Random(12);
    static final long[] NUMBERS = {
        0, 0, 1, 1, 2, 2, 3, 4, 5, -1, -2, 7, 10, 12, 13, 16, 23, 24, 28, 29, 31, 32, 36, 37, 59, 60, 63, 64, 65, 255, 256, 366, 2024,
        0xD800, 0xDC00, 0xFFFF, 0x10000, 0x10FFFF, 0x110000, 999_999_999, 1_000_000_000, -999_999_999,
        Integer.MAX_VALUE, Integer.MIN_VALUE, Long.MAX_VALUE, Long.MIN_VALUE, 1L << 32, 31_556_889_864_403_199L,
    };
    static final double[] REALS = {0, -0.0, 1.5, -2.5, 1e30, 1e-30, Double.NaN, Double.POSITIVE_INFINITY};
    static final String[] TEXTS = {
        "", "", "a", "0", "-", "+", "12", "-7", "ff", "0x", "#", "1.5", ".", "1e", "1e5", "1e99999999999", "99999999999999999999", " ", "\n",
        "\ud800", "a\udc00", "\u0130\u00df", "\u0661", "%", "\\", "\\u", "Z", "+01:00", "+1", "+25", "P1D", "PT1S", "2024-02-30", "12:00",
        "1-2-3-4-5", "----", "123e4567-e89b-12d3-a456-426614174000", "http://[::1.2.3.99999999999]/", "precision=1 roundingMode=UP",
    };
    static final Map<Class<?>, Supplier<Object>> MAKERS = new LinkedHashMap<>();

    static long number() { return NUMBERS[RANDOM.nextInt(NUMBERS.length)]; }
    static String text() { return TEXTS[RANDOM.nextInt(TEXTS.length)]; }
    static Object any(Object... choices) { return choices[RANDOM.nextInt(choices.length)]; }
    static <T> T of(Class<T> type) { return type.cast(MAKERS.get(type).get()); }

    static {
        MAKERS.put(String.class, Hostile::text);
        MAKERS.put(Integer.class, () -> (int) number());
        MAKERS.put(Long.class, Hostile::number);
        MAKERS.put(Short.class, () -> (short) number());
        MAKERS.put(Byte.class, () -> (byte) number());
        MAKERS.put(Character.class, () -> (char) number());
        MAKERS.put(Boolean.class, RANDOM::nextBoolean);
        MAKERS.put(Double.class, () -> REALS[RANDOM.nextInt(REALS.length)]);
        MAKERS.put(Float.class, () -> of(Double.class).floatValue());
        MAKERS.put(BigInteger.class, () -> BigInteger.valueOf(number()).shiftLeft((int) any(0, 0, 70)));
        MAKERS.put(BigDecimal.class, () -> new BigDecimal(of(BigInteger.class), (int) any(0, 0, 2, -3, 40, Integer.MAX_VALUE, Integer.MIN_VALUE)));
        MAKERS.put(MathContext.class, () -> any(MathContext.UNLIMITED, MathContext.DECIMAL32, new MathContext(1, RoundingMode.UNNECESSARY)));
        MAKERS.put(UUID.class, () -> new UUID(number(), number()));
        MAKERS.put(HexFormat.class, () -> any(HexFormat.of(), HexFormat.ofDelimiter(":").withPrefix("<").withSuffix("\u20ac")));
        MAKERS.put(BitSet.class, () -> any(new BitSet(), new BitSet(0), BitSet.valueOf(new long[] {number(), number()})));
        MAKERS.put(StringJoiner.class, () -> any(new StringJoiner(text()), new StringJoiner(",", text(), "]").add(text()).add("b")));
        MAKERS.put(CRC32.class, CRC32::new);
        MAKERS.put(Adler32.class, Adler32::new);
        MAKERS.put(Duration.class, () -> Duration.ofSeconds(number(), (int) any(0, 999_999_999)));
        MAKERS.put(Instant.class, () -> any(Instant.MIN, Instant.MAX, Instant.ofEpochMilli(number())));
        MAKERS.put(Period.class, () -> Period.of((int) number(), (int) number(), (int) number()));
        MAKERS.put(LocalDate.class, () -> any(LocalDate.MIN, LocalDate.MAX, LocalDate.of(2024, 2, 29), LocalDate.ofEpochDay((int) number())));
        MAKERS.put(LocalTime.class, () -> any(LocalTime.MIN, LocalTime.MAX, LocalTime.of(12, 30)));
        MAKERS.put(ZoneOffset.class, () -> any(ZoneOffset.MIN, ZoneOffset.MAX, ZoneOffset.UTC));
        MAKERS.put(LocalDateTime.class, () -> of(LocalDate.class).atTime(of(LocalTime.class)));
        MAKERS.put(OffsetDateTime.class, () -> of(LocalDateTime.class).atOffset(of(ZoneOffset.class)));
        MAKERS.put(OffsetTime.class, () -> of(LocalTime.class).atOffset(of(ZoneOffset.class)));
        MAKERS.put(Year.class, () -> Year.from(of(LocalDate.class)));
        MAKERS.put(YearMonth.class, () -> YearMonth.from(of(LocalDate.class)));
        MAKERS.put(MonthDay.class, () -> MonthDay.from(of(LocalDate.class)));
        MAKERS.put(ValueRange.class, () -> of(ChronoField.class).range());
        for (Class<?> kind : List.of(Month.class, DayOfWeek.class, ChronoUnit.class, ChronoField.class, RoundingMode.class)) {
            MAKERS.put(kind, () -> any(kind.getEnumConstants()));
        }
    }

    static Object make(Class<?> type) {
        if (type.isPrimitive()) return of(Array.get(Array.newInstance(type, 1), 0).getClass());
        if (RANDOM.nextInt(12) == 0) return null;
        if (type.isArray()) {
            Object array = Array.newInstance(type.componentType(), (int) any(0, 1, 2, 5, 16));
            for (int i = 0; i < Array.getLength(array); i++) Array.set(array, i, make(type.componentType()));
            return array;
        }
        Object[] fitting = MAKERS.keySet().stream().filter(type::isAssignableFrom).toArray();
        return fitting.length == 0 ? null : of((Class<?>) any(fitting));
    }

    /** A number, `null`, or `class:length:field=number...`. */
    static String describe(Object value, Class<?> type) throws Exception {
        if (value == null) return "null";
        if (type == float.class || type == double.class) return "0";
        if (type.isPrimitive()) return value instanceof Boolean b ? (b ? "1" : "0") : value instanceof Character c ? "" + (int) c : value.toString();
        int length = value instanceof String s ? s.length() : value.getClass().isArray() ? Array.getLength(value) : value instanceof Enum<?> e ? e.ordinal() : 0;
        StringBuilder text = new StringBuilder(value.getClass().getName().replace('.', '/') + ":" + length);
        for (Field field : value instanceof String ? new Field[0] : value.getClass().getDeclaredFields()) {
            if (field.getModifiers() == (Modifier.PRIVATE | Modifier.FINAL) && field.getType().isPrimitive() && field.trySetAccessible()) {
                text.append(":" + field.getName() + "=" + describe(field.get(value), field.getType()));
            }
        }
        return text.toString();
    }

    static Executable find(String owner, String name, String descriptor) throws Exception {
        Class<?> type = Class.forName(owner.replace('/', '.'));
        java.lang.invoke.MethodType signature = java.lang.invoke.MethodType.fromMethodDescriptorString(descriptor, null);
        if (name.equals("<init>")) return type.getConstructor(signature.parameterArray());
        for (Method method : type.getDeclaredMethods()) {
            boolean fits = Arrays.equals(method.getParameterTypes(), signature.parameterArray()) && method.getReturnType() == signature.returnType();
            if (fits && method.getName().equals(name)) return method;
        }
        throw new NoSuchMethodException(name);
    }

    static String call(Class<?> receiverType, Executable target) throws Exception {
        boolean hasReceiver = target instanceof Method && !Modifier.isStatic(target.getModifiers());
        Object receiver = hasReceiver ? of(receiverType) : null;
        Class<?>[] types = target.getParameterTypes();
        Object[] arguments = Arrays.stream(types).map(Hostile::make).toArray();
        for (int i = 0; i < types.length && receiverType.getPackageName().equals("java.math"); i++) {
            // As an exponent or a scale, a large number that does not overflow at once takes minutes.
            if (arguments[i] instanceof Integer n && Math.abs(n) > 400 && n != Integer.MAX_VALUE) arguments[i] = n % 400;
        }
        StringJoiner given = new StringJoiner(" "), changed = new StringJoiner(" ");
        if (hasReceiver) given.add(describe(receiver, receiverType));
        String[] before = new String[types.length];
        for (int i = 0; i < types.length; i++) {
            given.add(describe(arguments[i], types[i]));
            before[i] = contents(arguments[i]);
        }
        String outcome;
        try {
            if (target instanceof Method method) {
                Object result = method.invoke(receiver, arguments);
                outcome = describe(result, method.getReturnType());
            } else {
                outcome = describe(((Constructor<?>) target).newInstance(arguments), Object.class);
            }
        } catch (InvocationTargetException e) {
            outcome = "!" + e.getCause().getClass().getName().replace('.', '/');
        }
        for (int i = 0; i < types.length; i++) {
            if (!before[i].equals(contents(arguments[i]))) changed.add("" + (Modifier.isStatic(target.getModifiers()) ? i : i + 1));
        }
        return given + "|" + outcome + "|" + changed;
    }

    static String contents(Object value) {
        return value != null && value.getClass().isArray() && value.getClass().componentType().isPrimitive() ? Arrays.deepToString(new Object[] {value}) : "";
    }

    static volatile int current;

    /** Ends the VM once one method has taken a second or more of processor time, and says which it was. */
    static void watch(Thread worker) {
        Thread watcher = new Thread(() -> {
            var threads = java.lang.management.ManagementFactory.getThreadMXBean();
            @SuppressWarnings("deprecation")
            long id = worker.getId();
            long since = 0;
            for (int line = -1; ; java.util.concurrent.locks.LockSupport.parkNanos(200_000_000)) {
                long used = threads.getThreadCpuTime(id);
                if (line != current) {
                    line = current;
                    since = used;
                } else if (used - since > 1_000_000_000) {
                    System.out.println(line + "||slow|");
                    Runtime.getRuntime().halt(0);
                }
            }
        });
        watcher.setDaemon(true);
        watcher.start();
    }

    public static void main(String[] words) throws Exception {
        List<String> lines = Files.readAllLines(Path.of(words[0]));
        watch(Thread.currentThread());
        for (int line = Integer.parseInt(words[2]); line < lines.size(); line++) {
            current = line;
            StringBuilder out = new StringBuilder();
            String[] parts = lines.get(line).split(" ");
            Class<?> receiverType = Class.forName(parts[0].replace('/', '.'));
            Executable target = find(parts[1], parts[2], parts[3]);
            Set<String> seen = new LinkedHashSet<>();
            int calls = Integer.parseInt(words[1]) * (1 + target.getParameterCount() * target.getParameterCount());
            for (int i = 0; i < calls; i++) seen.add(call(receiverType, target));
            for (String call : seen) out.append(line).append('|').append(call).append('\n');
            System.out.print(out);
        }
    }
}
