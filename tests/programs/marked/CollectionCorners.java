// check:
// live:
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.*;
import java.util.concurrent.locks.*;

/** Each open line fails on plain java, if the input picks its method. */
public class CollectionCorners {
    static final Map<String, Integer> TREE = new TreeMap<>();
    static final ConcurrentHashMap<String, Integer> SHARED = new ConcurrentHashMap<>();
    static final Set<String> MEMBERS = SHARED.keySet(0);
    static final ReadWriteLock GUARD = new ReentrantReadWriteLock();
    static Map.Entry<String, Integer> kept;
    static Collection<Integer> values;

    static final class Mute {
        @Override
        public String toString() {
            return null;
        }
    }

    static void sharedResults(int n) {
        assert n != 0 || TREE.values() != values; // open: assertion
        assert n != 1 || GUARD.writeLock() != GUARD.writeLock(); // open: assertion
        assert n != 2 || Set.of() != Set.copyOf(new ArrayList<>()); // open: assertion
        Map<String, String> map = new LinkedHashMap<>();
        map.put("a", "b");
        for (Object first : map.entrySet()) {
            for (Object second : map.entrySet()) {
                assert n != 3 || first != second; // open: assertion
            }
        }
        for (Object none : Map.of().values()) {
            assert false;
        }
        assert new ArrayList<>(map.values()) != new ArrayList<>(map.values());
    }

    static void secondOwners(int n) {
        kept.setValue(n);
        for (int value : TREE.values()) {
            System.out.println(1 / value); // open: division
        }
        MEMBERS.add("guest");
        System.out.println(1 / SHARED.getOrDefault("guest", 1)); // open: division
    }

    static void halfWay() {
        Queue<String> queue = new LinkedBlockingQueue<>();
        try {
            queue.addAll(Arrays.asList("a", null));
        } catch (NullPointerException refused) {
            assert queue.isEmpty(); // open: assertion
        }
    }

    static void shrinking() {
        Set<Integer> set = new HashSet<>(List.of(1, 2));
        int size = set.size();
        set.removeIf(each -> {
            assert set.size() == size; // open: assertion
            return true;
        });
    }

    static void interrupted() {
        BlockingQueue<String> empty = new LinkedBlockingQueue<>();
        Thread.currentThread().interrupt();
        try {
            empty.take();
        } catch (InterruptedException e) {
            throw new IllegalStateException(); // open: throw
        }
    }

    static void unchecked(int n) {
        List<String> list = new CopyOnWriteArrayList<>();
        Iterator<String> early = list.iterator();
        list.add("late");
        list.removeIf(String::isEmpty);
        Queue<Object> queue = new ConcurrentLinkedQueue<>(List.of(new Mute()));
        switch (n) {
            case 0 -> early.next(); // open: library
            case 1 -> queue.toString(); // open: library
            case 2 -> new AtomicReference<>(new Mute()).toString().length(); // open: null
            case 3 -> new Semaphore(Integer.MAX_VALUE).release(); // open: library
            case 4 -> queue.addAll(queue); // open: library
            default -> new Semaphore(1).release();
        }
    }

    static void retried() {
        AtomicInteger counter = new AtomicInteger(1);
        int before = counter.getAndUpdate(old -> {
            counter.set(0);
            return 5;
        });
        System.out.println(1 / before); // open: division
    }

    public static void main(String[] args) throws Exception {
        TREE.put("parts", 4);
        values = TREE.values();
        for (Map.Entry<String, Integer> entry : TREE.entrySet()) {
            kept = entry;
        }
        System.out.println("READY");
        int n = System.in.read() - '0';
        switch (System.in.read()) {
            case 'a' -> sharedResults(n);
            case 'b' -> {
                if (kept != null) {
                    secondOwners(n);
                }
            }
            case 'c' -> halfWay();
            case 'd' -> shrinking();
            case 'e' -> interrupted();
            case 'f' -> unchecked(n);
            default -> retried();
        }
    }
}
