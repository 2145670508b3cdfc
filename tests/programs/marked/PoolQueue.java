// live: --ignore=library
import java.util.concurrent.*;

/** A pool's queue is state of the pool: its workers run whatever is put there. */
public class PoolQueue {
    public static void main(String[] args) throws Exception {
        BlockingQueue<Runnable> queue = new LinkedBlockingQueue<>();
        ThreadPoolExecutor pool = new ThreadPoolExecutor(1, 1, 1, TimeUnit.DAYS, queue);
        pool.prestartCoreThread();
        System.out.println("READY");
        int parts = System.in.read();
        queue.add(() -> System.out.println(12 / parts)); // open: division
    }
}
