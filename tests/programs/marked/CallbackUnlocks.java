// live:
// Code that the JDK calls back may give up a lock of the thread that it runs on.
import java.util.concurrent.locks.ReentrantLock;

public class CallbackUnlocks {
    static final ReentrantLock DOOR = new ReentrantLock();
    static int seats = 2;

    static class Leaver implements Runnable {
        public void run() {
            DOOR.unlock(); // open: library
        }
    }

    static class Emptier extends Thread {
        public void run() {
            DOOR.lock();
            seats = 0;
            DOOR.unlock();
        }
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        System.in.read();
        new Emptier().start();
        DOOR.lock();
        new java.util.concurrent.CyclicBarrier(1, new Leaver()).await(); // open: library
        if (seats != 0) System.exit(10 / seats); // open: division
    }
}
