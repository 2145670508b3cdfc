import java.io.*;
import java.util.*;
import java.util.concurrent.Callable;
import java.util.function.*;

/** The application's side of one sequence: objects that the JDK calls back, and a record of what they saw. */
@SuppressWarnings({"rawtypes", "unchecked"})
public final class Probe {
    static final int NOTES = 0, THROWS = 1, THROWS_LATER = 2, CLEARS = 3, ADDS = 4, MEASURES = 5;

    public static final class Refusal extends RuntimeException {}

    /** The application makes it, and only the JDK throws it. */
    public static final class Handed extends Exception {}

    /** The receiver of the call under test. Callbacks misbehave only during that call. */
    Object subject;
    boolean armed;
    int first, last, seenSize = -1;

    void note(int callback) {
        if (first == 0) {
            first = callback;
        }
        last = callback;
    }

    void fire(int callback, int behaviour) {
        if (!armed) {
            return;
        }
        boolean isFirst = first == 0;
        note(callback);
        if (behaviour == THROWS || behaviour == THROWS_LATER && !isFirst) {
            throw new Refusal();
        } else if (behaviour == MEASURES && subject instanceof Collection collection) {
            seenSize = collection.size();
        } else if (behaviour == MEASURES && subject instanceof Map map) {
            seenSize = map.size();
        } else if (behaviour == CLEARS && isFirst && subject instanceof Collection collection) {
            collection.clear();
        } else if (behaviour == CLEARS && isFirst && subject instanceof Map map) {
            map.clear();
        } else if (behaviour == ADDS && isFirst && subject instanceof Collection collection) {
            collection.add("a");
        } else if (behaviour == ADDS && isFirst && subject instanceof Map map) {
            map.put("a", "a");
        }
    }

    /** All keys collide. Its text is null if it is `mute`. */
    public record Key(Probe probe, int behaviour, boolean mute) implements Comparable {
        public int hashCode() { probe.fire(1, behaviour); return 97; }
        public boolean equals(Object other) { probe.fire(2, behaviour); return other instanceof Key; }
        public int compareTo(Object other) { probe.fire(3, behaviour); return 1; }
        public String toString() { probe.fire(4, behaviour); return mute ? null : "key"; }
    }

    public record Action(Probe probe, int behaviour, Object result) implements Runnable, Callable, Supplier, Consumer,
            BiConsumer, Predicate, UnaryOperator, Comparator, ToIntFunction, ToLongFunction, IntUnaryOperator,
            LongUnaryOperator {
        public void run() { probe.fire(5, behaviour); }
        public Object call() { run(); return result; }
        public Object get() { run(); return result; }
        public void accept(Object a) { run(); }
        public void accept(Object a, Object b) { run(); }
        public boolean test(Object a) { run(); return result != null; }
        public Object apply(Object a) { run(); return result; }
        public int compare(Object a, Object b) { run(); return 1; }
        public int applyAsInt(Object a) { run(); return 1; }
        public long applyAsLong(Object a) { run(); return 1; }
        public int applyAsInt(int a) { run(); return 1; }
        public long applyAsLong(long a) { run(); return 1; }
        public String toString() { probe.fire(4, NOTES); return "action"; }
    }

    public record Merger(Probe probe, int behaviour, Object result) implements BinaryOperator {
        public Object apply(Object a, Object b) { probe.fire(5, behaviour); return result; }
    }

    public static final class Sink extends OutputStream {
        final Probe probe;
        Sink(Probe probe) { this.probe = probe; }
        public void write(int b) { probe.fire(6, NOTES); }
    }

    public static final class Source extends InputStream {
        final Probe probe;
        Source(Probe probe) { this.probe = probe; }
        public int read() { probe.fire(6, NOTES); return -1; }
    }

    public static final class Evicting extends LinkedHashMap {
        protected boolean removeEldestEntry(Map.Entry eldest) { return size() > 1; }
    }

    public static final class Noting extends ArrayList {
        final Probe probe;
        Noting(Probe probe) { super(List.of("a", "b")); this.probe = probe; }
        public Object[] toArray() { probe.fire(6, NOTES); return super.toArray(); }
        public Iterator iterator() { probe.fire(6, NOTES); return super.iterator(); }
    }
}
