// live:
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;

public class Locks {
    static final Object MONITOR = new Object();
    static final ReentrantLock LOCK = new ReentrantLock();
    static final Condition CHANGED = LOCK.newCondition();
    static final ReentrantReadWriteLock TABLE = new ReentrantReadWriteLock();
    static int[] cached;
    static int steady = 1;
    static int broken = 1;
    static int written = 1;
    static int misused = 1;

    static void meddle() {
        try {
            Thread.sleep(100_000);
        } catch (InterruptedException e) {
            synchronized (MONITOR) {
                cached = null;
            }
            LOCK.lock();
            steady = broken = 0;
            steady = 2;
            LOCK.unlock();
            TABLE.writeLock().lock();
            written = 0;
            written = 3;
            TABLE.writeLock().unlock();
            TABLE.readLock().lock();
            misused = 0;
            misused = 3;
            TABLE.readLock().unlock();
        }
    }

    public static void main(String[] args) throws Exception {
        cached = new int[1];
        new Thread(Locks::meddle).start();
        LOCK.lock(); // Held across the snapshot.
        System.out.println("READY");
        int n = System.in.read();
        System.out.println(n / steady);
        CHANGED.await();
        System.out.println(n / steady);
        System.out.println(n / broken); // open: division
        LOCK.unlock();
        System.out.println(n / steady); // open: division
        synchronized (MONITOR) {
            if (cached != null) {
                n += cached.length;
                MONITOR.wait(1);
                n += cached.length; // open: null
            }
        }
        if (cached != null) {
            n += cached.length; // open: null
        }
        TABLE.readLock().lock();
        System.out.println(n / written);
        System.out.println(n / misused); // open: division
        TABLE.readLock().unlock();
        MONITOR.notify(); // open: library
        LOCK.unlock(); // open: library
    }
}
