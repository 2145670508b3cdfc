/** A library whose contracts tests/test_contracts.py knows. */
public class Shelf {
    private static final Shelf EMPTY = new Shelf(0);
    private static Object remembered;

    private final Object[] items;
    private final Ruler ruler = new Ruler();
    private int count;
    private Link links;
    private View view;
    private Runnable listener;
    private Runnable checkedListener;

    public Shelf(int room) {
        if (room < 0) {
            throw new IllegalArgumentException("room: " + room);
        }
        items = new Object[room];
    }

    public static Shelf withRoom() {
        return new Shelf(EMPTY.count + 8);
    }

    public static Shelf withRoom(int room) {
        return new Shelf(room);
    }

    public static Shelf copyOf(Shelf other) {
        if (other == null) {
            return null;
        }
        return other.count == 0 ? EMPTY : other.count == 1 ? other : new Shelf(other.count);
    }

    public void put(Object item) {
        java.util.Objects.requireNonNull(item);
        if (count == items.length) {
            throw new IllegalStateException();
        }
        items[count++] = item;
    }

    public void putIfGiven(Object item) {
        if (item != null) {
            put(item);
        }
    }

    public Object get(int index) {
        return items[index];
    }

    public Object last() {
        return count == 0 ? null : items[count - 1];
    }

    public boolean has(Object item) {
        for (int i = 0; i < count; i++) {
            if (items[i].equals(item)) {
                return true;
            }
        }
        return false;
    }

    public Shelf cleared() {
        count = 0;
        return this;
    }

    public void copyInto(Object[] target) {
        System.arraycopy(items, 0, target, 0, count);
    }

    public Object withCleanUp(int index) {
        try {
            return items[index];
        } finally {
            count = 0;
        }
    }

    // ---- failures

    public static void both(Object a, Object b) {
        if (a == null || b == null) {
            throw new NullPointerException();
        }
    }

    public static int share(int total, int parts) {
        return total / parts;
    }

    public static int first(int[] numbers) {
        return numbers[0];
    }

    public static int firstOrZero(int[] numbers) {
        return numbers == null || numbers.length == 0 ? 0 : numbers[0];
    }

    public static String asText(Object value) {
        return (String) value;
    }

    public static int port(String address) {
        return Integer.parseInt(address.substring(address.indexOf(':') + 1));
    }

    public static int portOrZero(String address) {
        try {
            return port(address);
        } catch (IllegalArgumentException e) {
            return 0;
        }
    }

    public static int wrapped(String address) {
        try {
            return port(address);
        } catch (NumberFormatException e) {
            throw new IllegalStateException(e);
        }
    }

    public static int width(Object value) {
        return value.toString().length();
    }

    public static void countDown(int steps) {
        if (steps == 0) {
            throw new UnsupportedOperationException();
        }
        if (steps > 1) {
            countDown(1);
        }
    }

    // ---- what is kept

    private static final class Link {
        Object item;
        Link next;
    }

    public final class View {
        public int size() {
            return count;
        }
    }

    public View view() {
        View known = view;
        return known != null ? known : (view = new View());
    }

    public void link(Object item) {
        Link made = new Link();
        made.next = links;
        links = made;
        made.item = item;
    }

    public static void remember(Object item) {
        remembered = item;
    }

    public static Object around(Object[] array) {
        Link made = new Link();
        made.item = array;
        return made;
    }

    // ---- callbacks

    public static class Ruler {
        public int measure() {
            return 1;
        }
    }

    public int measure() {
        return ruler.measure();
    }

    public static int lookAt(Object item) {
        Link passing = new Link();
        passing.item = item;
        return hashOf(passing);
    }

    private static int hashOf(Link link) {
        return link.item.hashCode();
    }

    public static void later(Runnable task) {
        Runnable outer = () -> task.run();
        outer.run();
    }

    public void listen(Runnable given) {
        listener = given;
    }

    public void listenChecked(Runnable given) {
        checkedListener = java.util.Objects.requireNonNull(given);
    }

    public void tell() {
        listener.run();
    }

    public void tellChecked() {
        checkedListener.run();
    }

    // ---- gaps

    private static native void peek(Object item);

    public static void viaNative(Object item) {
        peek(item);
    }

    public static void viaMissing() {
        Missing.run();
    }

    public static Class<?> load(String name) throws ClassNotFoundException {
        return Class.forName(name);
    }

    public static Class<?> loadDefault() throws ClassNotFoundException {
        return oneDeeper();
    }

    private static Class<?> oneDeeper() throws ClassNotFoundException {
        return twoDeeper();
    }

    private static Class<?> twoDeeper() throws ClassNotFoundException {
        return load(System.lineSeparator());
    }
}

class Missing {
    static void run() {}
}
