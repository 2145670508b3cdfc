// check:
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.locks.ReentrantLock;

/** Two threads use each object. The first four classes lock properly, and each of the others has a gap. */
public class LockPerObject {
    static class InnerMonitor implements Runnable {
        private Object lock = new Object();
        String text;

        public void run() {
            synchronized (lock) {
                if (text != null) {
                    text.length();
                }
                text = System.getenv("TEXT");
                lock.notifyAll();
            }
        }
    }

    static class InnerLock implements Runnable {
        final ReentrantLock lock = new ReentrantLock();
        String text;

        public void run() {
            lock.lock();
            try {
                if (text != null) {
                    text.length();
                }
                text = System.getenv("TEXT");
            } finally {
                lock.unlock();
            }
        }
    }

    static class GuardedPart implements Runnable {
        final List<String> lines = new ArrayList<>();

        public synchronized void run() {
            lines.add("line");
            for (String line : lines) {
                line.length();
            }
        }
    }

    static class LockedPart implements Runnable {
        final StringBuilder log = new StringBuilder();

        public void run() {
            synchronized (log) {
                log.append('x');
            }
        }
    }

    static class ReplacedLock implements Runnable {
        Object lock = new Object();
        String text;

        public void run() {
            synchronized (lock) {
                lock = new Object();
                if (text != null) {
                    text.length(); // open: null
                }
                text = System.getenv("TEXT");
            }
        }
    }

    static class TwoLocks implements Runnable {
        final Object reading = new Object(), writing = new Object();
        String text;

        public void run() {
            synchronized (reading) {
                if (text != null) {
                    text.length(); // open: null
                }
            }
            synchronized (writing) {
                text = System.getenv("TEXT");
            }
        }
    }

    static class SharedPart implements Runnable {
        final StringBuilder log;

        SharedPart(StringBuilder log) {
            this.log = log;
        }

        public synchronized void run() {
            log.append('x'); // open: library
        }
    }

    static class ClonedPart implements Runnable, Cloneable {
        final StringBuilder log = new StringBuilder();

        Runnable copy() throws CloneNotSupportedException {
            return (Runnable) clone();
        }

        public synchronized void run() {
            log.append('x'); // open: library
        }
    }

    static class UnlockedEarly implements Runnable {
        final ReentrantLock lock = new ReentrantLock();
        String text;

        void pause() {
            lock.unlock();
            lock.lock();
        }

        public void run() {
            lock.lock();
            if (text != null) {
                pause();
                text.length(); // open: null
            }
            text = System.getenv("TEXT");
            lock.unlock();
            lock.unlock(); // open: library
        }
    }

    static class WrongObject {
        final Object lock = new Object();
        String text;

        static void use(WrongObject first, WrongObject second) {
            WrongObject each = first;
            Object held = each.lock;
            each = second;
            synchronized (held) {
                if (each.text != null) {
                    each.text.length(); // open: null
                }
                each.text = System.getenv("TEXT");
            }
        }
    }

    static void share(Runnable task) {
        new Thread(task).start();
        new Thread(task).start();
    }

    public static void main(String[] args) throws CloneNotSupportedException {
        share(new InnerMonitor());
        share(new InnerLock());
        share(new GuardedPart());
        share(new LockedPart());
        share(new ReplacedLock());
        share(new TwoLocks());
        StringBuilder log = new StringBuilder();
        share(new SharedPart(log));
        share(new SharedPart(log));
        ClonedPart original = new ClonedPart();
        share(original.copy());
        share(original);
        share(new UnlockedEarly());
        WrongObject a = new WrongObject(), b = new WrongObject();
        share(() -> WrongObject.use(a, b));
        share(() -> WrongObject.use(b, b));
    }
}
