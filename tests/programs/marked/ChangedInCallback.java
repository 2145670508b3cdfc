// check: --ignore=library,cast
import java.util.*;

/** An ArrayList notices the change only at the end, and has handed out the cleared slots by then. */
public class ChangedInCallback {
    static final List<String> NAMES = new ArrayList<>();

    public static void main(String[] args) {
        NAMES.add("a");
        NAMES.add("b");
        try {
            NAMES.removeIf(name -> {
                NAMES.clear();
                return name.isEmpty(); // open: null
            });
        } catch (ConcurrentModificationException expected) {
        }
    }
}
