// check: --check=division
// live: --check=division
// A pool gives its waiting tasks to code that has no model, which may run them again. Other pools keep theirs.
import java.lang.ref.SoftReference;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.Supplier;

public class EscapedTasks {
    static int byDrained = 1, byQueued = 1, byUnreached = 1;

    abstract static class Task implements Runnable, Supplier<String> {
        @Override
        public void run() {}
    }

    static ThreadPoolExecutor busyPool(CountDownLatch gate, Runnable waiting) {
        ThreadPoolExecutor pool = (ThreadPoolExecutor) Executors.newFixedThreadPool(1);
        pool.execute(() -> {
            try {
                gate.await();
            } catch (InterruptedException stopped) {
                return;
            }
        });
        pool.execute(waiting);
        return pool;
    }

    @SuppressWarnings("unchecked")
    public static void main(String[] args) throws Exception {
        CountDownLatch gate = new CountDownLatch(1);
        ThreadPoolExecutor drained = busyPool(gate, new Task() {
            public String get() { return "" + (byDrained = 0); }
        });
        ThreadPoolExecutor queued = busyPool(gate, new Task() {
            public String get() { return "" + (byQueued = 0); }
        });
        ThreadPoolExecutor apart = busyPool(gate, new Task() {
            public String get() { return "" + (byUnreached = 0); }
        });
        System.out.println("READY");
        int choice = System.in.read();
        ((Supplier<String>) drained.shutdownNow().get(0)).get();
        ((Supplier<String>) new SoftReference<>(queued).get().getQueue().peek()).get();
        gate.countDown();
        queued.shutdown();
        apart.shutdownNow();
        int sum = 1;
        if (choice == 'a') sum /= byDrained; // open: division
        if (choice == 'b') sum /= byQueued; // open: division
        sum /= byUnreached;
    }
}
