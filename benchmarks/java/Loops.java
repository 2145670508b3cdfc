import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Scanner;

/** Runs one kind of loop for as many seconds as each line says, and prints its rounds per second. */
public class Loops {
    record Point(long x, long y) {
        Point plus(Point other) {
            return new Point(x + other.x, y ^ other.y);
        }
    }

    static long sink;

    /** Arithmetic and branches over one array. */
    static long sieve() {
        boolean[] composite = new boolean[50_000];
        long hash = 0;
        for (int n = 2; n < composite.length; n++) {
            if (!composite[n]) {
                hash = hash * 31 + n;
                for (int multiple = 2 * n; multiple < composite.length; multiple += n) composite[multiple] = true;
            }
        }
        return hash;
    }

    /** Objects that reach the heap and die young. */
    static long collections() {
        Map<String, List<Point>> groups = new HashMap<>();
        for (int i = 0; i < 5_000; i++) {
            groups.computeIfAbsent("key" + (i & 255), key -> new ArrayList<>()).add(new Point(i, sink));
        }
        return groups.size();
    }

    /** Objects that escape analysis can remove. */
    static long temporaries() {
        long total = 0;
        for (int i = 0; i < 50_000; i++) {
            Point step = new Point(i, total);
            Point sum = step.plus(new Point(total, i));
            total += sum.x() + sum.y();
        }
        return total;
    }

    static double rate(String kind, double seconds) {
        long start = System.nanoTime(), rounds = 0, elapsed;
        do {
            sink += kind.equals("sieve") ? sieve() : kind.equals("collections") ? collections() : temporaries();
            rounds++;
        } while ((elapsed = System.nanoTime() - start) < seconds * 1e9);
        return rounds * 1e9 / elapsed;
    }

    public static void main(String[] args) {
        Scanner in = new Scanner(System.in);
        while (in.hasNextLine()) System.out.println(rate(args[0], Double.parseDouble(in.nextLine())));
    }
}
