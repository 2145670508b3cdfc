// live:
import java.io.IOException;
import java.text.SimpleDateFormat;
import java.util.*;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;

/** Each open line fails on plain java, if the input picks its method. */
public class StatefulHelpers {
    record Runner(String name, int seconds) {}

    static final Comparator<Runner> FASTEST = Comparator.comparingInt(Runner::seconds).reversed();
    static final Map<String, Integer> ANY_CASE = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
    static final ThreadLocal<int[]> SCRATCH = ThreadLocal.withInitial(() -> new int[2]);
    static final ThreadLocal<int[]> KEPT = ThreadLocal.withInitial(() -> new int[2]);
    static final SimpleDateFormat CLOCK = new SimpleDateFormat("HH:mm");
    static int zero, turns;

    static final class Lowered extends HashMap<String, String> {
        @Override
        public String put(String key, String value) {
            return super.put(key.toLowerCase(), value);
        }
    }

    static void count(int n) {}

    static void tokens(String line) {
        StringTokenizer words = new StringTokenizer(line);
        if (words.hasMoreTokens()) {
            words.nextToken().charAt(0);
            words.nextToken(); // open: library
        }
    }

    static void orders() {
        List<Runner> runners = new ArrayList<>();
        for (int i = 0; i < 2000; i++) {
            runners.add(new Runner("r", i * 7919 % 1009));
        }
        runners.sort(FASTEST);
        runners.sort(Comparator.comparingInt(runner -> turns++ * 7919 % 1009)); // open: library
    }

    static void subclasses() {
        Lowered lowered = new Lowered();
        lowered.put("A", "b");
        for (String value : lowered.values()) {
            value.length();
        }
        count(1 / ANY_CASE.getOrDefault("ZERO", 1)); // open: division
    }

    static void futures() {
        CompletableFuture<Integer> half = CompletableFuture.supplyAsync(() -> 1 / zero); // open: division
        count(CompletableFuture.supplyAsync(() -> 2).thenApply(n -> 4 / n).join());
        try {
            half.thenApply(n -> n).join();
        } catch (RuntimeException e) {
            count(2 / zero); // open: division
        }
    }

    public static void main(String[] args) throws IOException {
        ANY_CASE.put("zero", 0);
        KEPT.set(new int[1]);
        System.out.println("READY");
        int choice = System.in.read();
        switch (choice) {
            case '0' -> tokens("one");
            case '1' -> orders();
            case '2' -> subclasses();
            case '3' -> futures();
            case '4' -> count(KEPT.get()[1]); // open: bounds
            case '5' -> IntStream.rangeClosed(0, 2).forEach(i -> count(SCRATCH.get()[i])); // open: bounds
            case '6' -> new SimpleDateFormat("HH:mm q"); // open: library
            case '7' -> new Hashtable<String, String>().put("key", null); // open: library
            case '8' -> new Stack<String>().pop(); // open: library
            default -> {
                IntStream.range(0, 2).forEach(i -> count(SCRATCH.get()[i]));
                count((new int[12])[Calendar.getInstance().get(Calendar.MONTH)]);
                System.out.println(CLOCK.format(new Date()));
            }
        }
    }
}
