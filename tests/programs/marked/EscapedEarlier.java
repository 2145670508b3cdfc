// live: --check=division
// What the JDK was given before the snapshot, it still has, although no snapshot shows that. The rest is out of its reach.
import java.lang.ref.SoftReference;
import java.net.CookieHandler;
import java.net.URI;
import java.nio.IntBuffer;
import java.util.*;
import java.util.concurrent.*;

public class EscapedEarlier {
    static final int[] WRAPPED = {1}, IN_A_STATIC = {1}, BEHIND_A_LEAF = {1}, IN_A_LONG_LIST = {1}, KEPT = {1};
    static final int[] HELD_BY_LISTENER = {1};
    static final List<int[]> LONG_LIST = new ArrayList<>();
    static final Map<String, int[]> VIEWED = new HashMap<>(), UNSEEN = new HashMap<>(), WITH_ENTRY = new HashMap<>();
    static int byListener = 1, byLambda = 1, byIdleTask = 1;

    static final class Jar extends CookieHandler {
        final int[] own = HELD_BY_LISTENER;

        @Override
        public Map<String, List<String>> get(URI uri, Map<String, List<String>> headers) {
            byListener = 0;
            return headers;
        }

        @Override
        public void put(URI uri, Map<String, List<String>> headers) {}
    }

    static final class Idle implements Runnable {
        @Override
        public void run() {
            byIdleTask = 0;
        }
    }

    static int at(int[] array) {
        return array[0];
    }

    @SuppressWarnings("unchecked")
    public static void main(String[] args) throws Exception {
        IntBuffer view = IntBuffer.wrap(WRAPPED);
        System.getProperties().put("array", IN_A_STATIC);
        SoftReference<int[]> leaf = new SoftReference<>(BEHIND_A_LEAF);
        CookieHandler.setDefault(new Jar());
        System.getProperties().put("task", (Runnable) () -> byLambda = 0);
        for (int i = 0; i < 5000; i++) LONG_LIST.add(IN_A_LONG_LIST);
        VIEWED.put("a", new int[] {1});
        UNSEEN.put("a", new int[] {1});
        WITH_ENTRY.put("a", new int[] {1});
        Collection<int[]> values = VIEWED.values();
        Map.Entry<String, int[]> entry = WITH_ENTRY.entrySet().iterator().next();
        int[] local = {1}, wrappedLocal = {1};
        System.getProperties().put("local", wrappedLocal);
        Runnable idle = new Idle();
        System.out.println("READY");

        int choice = System.in.read();
        view.put(0);
        ((int[]) System.getProperties().get("array"))[0] = 0;
        Arrays.parallelSetAll((int[]) System.getProperties().get("local"), i -> 0);
        leaf.get()[0] = 0;
        CookieHandler.getDefault().get(null, null);
        CompletableFuture.runAsync((Runnable) System.getProperties().get("task")).join();
        new SoftReference<>(LONG_LIST).get().get(0)[0] = 0;
        new SoftReference<>(values).get().iterator().next()[0] = 0;
        ((Map.Entry<String, int[]>) new SoftReference<Object>(entry).get()).setValue(new int[1]);

        int sum = idle == null ? 0 : 1;
        if (choice == 'a') sum /= at(WRAPPED); // open: division
        if (choice == 'b') sum /= at(IN_A_STATIC); // open: division
        if (choice == 'c') sum /= at(BEHIND_A_LEAF); // open: division
        if (choice == 'd') sum /= byListener; // open: division
        if (choice == 'e') sum /= byLambda; // open: division
        if (choice == 'f') sum /= at(IN_A_LONG_LIST); // open: division
        if (choice == 'g') sum /= at(VIEWED.get("a")); // open: division
        if (choice == 'h') sum /= at(WITH_ENTRY.get("a")); // open: division
        if (choice == 'i') sum /= at(wrappedLocal); // open: division
        sum /= at(KEPT);
        sum /= at(local);
        sum /= at(HELD_BY_LISTENER);
        sum /= UNSEEN.size();
        sum /= byIdleTask;
    }
}
