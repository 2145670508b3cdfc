// live:
import java.util.Timer;
import java.util.TimerTask;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

public class WaitingTasks {
    static final class Share extends TimerTask {
        final int parts;

        Share(int parts) {
            this.parts = parts;
        }

        @Override
        public void run() {
            System.out.println(12 / parts);
        }
    }

    public static void main(String[] args) throws Exception {
        int zero = args.length;
        CountDownLatch gate = new CountDownLatch(1);
        ExecutorService pool = Executors.newSingleThreadExecutor();
        pool.submit(() -> zero > 0 ? 1 / zero : 0).get();
        pool.submit(() -> gate.await(1000, java.util.concurrent.TimeUnit.SECONDS));
        pool.submit(() -> 1 / zero); // open: division
        Runnable neverHandedOver = () -> System.out.println(2 / zero);
        Timer timer = new Timer();
        timer.schedule(new Share(3), 1_000_000);
        timer.schedule(new TimerTask() {
            @Override
            public void run() {
                System.out.println(3 / zero); // open: division
            }
        }, 1_000_000);
        new Share(0);
        System.out.println("READY");
        System.in.read();
        System.out.println(neverHandedOver != null);
    }
}
