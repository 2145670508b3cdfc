// live:
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;

public class Confined {
    static final class Session {
        final List<Integer> own = new ArrayList<>();
        int seen;

        synchronized int mean(int total) {
            return seen++ < 0 || seen == 0 ? 0 : total / seen;
        }
    }

    static final List<Integer> SHARED = new ArrayList<>();
    static final AtomicInteger LEFT = new AtomicInteger(5);
    static volatile Session last;

    static void serve(int n) {
        Session session = new Session();
        session.own.add(n);
        session.own.get(0);
        last = new Session();
        last.mean(n);
        SHARED.add(n); // open: library
        int left = LEFT.decrementAndGet();
        if (left > 0) {
            System.out.println(n / left);
            System.out.println(n / LEFT.get()); // open: division
        }
    }

    public static void main(String[] args) throws Exception {
        last = new Session();
        ExecutorService pool = Executors.newFixedThreadPool(2, task -> new Thread(task, "worker"));
        pool.submit(() -> 1).get();
        System.out.println("READY");
        int n;
        while ((n = System.in.read()) >= 0) {
            int request = n;
            pool.execute(() -> serve(request));
        }
        pool.shutdown();
        pool.execute(() -> {}); // open: library
    }
}
