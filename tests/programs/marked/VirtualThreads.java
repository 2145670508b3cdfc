// release: 21
// live:
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

public class VirtualThreads {
    static final CountDownLatch GATE = new CountDownLatch(1);

    static boolean pass() {
        try {
            GATE.await();
            return true;
        } catch (InterruptedException e) {
            return false;
        }
    }

    static void safe(int[] parts, int more) {
        if (pass()) {
            System.out.println(1 / parts[0] / more);
        }
    }

    static void unsafe(int parts) {
        if (pass()) {
            System.out.println(1 / parts); // open: division
        }
    }

    public static void main(String[] args) throws Exception {
        Thread.ofVirtual().start(() -> safe(new int[] {2}, 3));
        ExecutorService perTask = Executors.newVirtualThreadPerTaskExecutor();
        perTask.submit(() -> unsafe(0));
        Thread.sleep(300);
        System.out.println("READY");
        int n = System.in.read();
        perTask.execute(() -> System.out.println(1 / (n + 2)));
        Thread.startVirtualThread(() -> System.out.println(1 / n)); // open: division
    }
}
