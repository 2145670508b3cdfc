// check:
// live:
import java.io.IOException;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;

/** Objects that are handed over in order, but that a prover must not take to be as it last saw them. */
public class OwnersInDoubt {
    static final BlockingQueue<Counter> THERE = new LinkedBlockingQueue<>(), BACK = new LinkedBlockingQueue<>();
    static final ThreadLocal<Counter> LOCAL = ThreadLocal.withInitial(() -> new Counter());
    static final CountDownLatch NEVER = new CountDownLatch(1);

    static class Counter {
        int count = 1;
    }

    static class Range {
        int low, high = 1;
    }

    static class Shared implements Runnable {
        String text;

        public void run() {
            try {
                NEVER.await();
            } catch (InterruptedException e) {
                if (text != null) {
                    text.length(); // open: null
                }
                text = System.getenv("TEXT");
            }
        }
    }

    static void reset() {
        try {
            Counter taken = THERE.take();
            taken.count = 0;
            BACK.put(taken);
        } catch (InterruptedException e) {
            return;
        }
    }

    static int thereAndBack() throws InterruptedException {
        Counter only = new Counter();
        only.count = 1;
        THERE.put(only);
        return 1 / BACK.take().count; // open: division
    }

    static void whileOpen() {
        Range range = new Range();
        Range[] box = {range};
        Thread reader = new Thread(() -> System.out.println(1 / (box[0].high - box[0].low))); // open: division
        range.low = 1;
        reader.start();
    }

    static void insideWrapper() {
        ExecutorService pool = Executors.newFixedThreadPool(1, worker -> new Thread(() -> {
            Counter counter = LOCAL.get();
            counter.count = 1;
            worker.run();
            System.out.println(1 / counter.count); // open: division
        }));
        pool.execute(() -> LOCAL.get().count = 0);
        pool.shutdown();
    }

    public static void main(String[] args) throws IOException, InterruptedException {
        Shared shared = new Shared();
        new Thread(shared).start();
        System.out.println("READY");
        if (System.in.read() >= 0) {
            new Thread(shared).start();
            new Thread(OwnersInDoubt::reset).start();
            whileOpen();
            insideWrapper();
            thereAndBack();
        }
    }
}
