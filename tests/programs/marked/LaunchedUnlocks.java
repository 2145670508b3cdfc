// live: --check=division
// A main method that was called by reflection runs on its launcher's thread, and may give up the launcher's locks.
import java.util.concurrent.locks.ReentrantLock;

public class LaunchedUnlocks {
    static final ReentrantLock DOOR = new ReentrantLock();
    static int zero;

    public static class Launched {
        public static void main(String[] args) throws Exception {
            System.out.println("READY");
            System.in.read();
            DOOR.unlock();
        }
    }

    public static void main(String[] args) throws Exception {
        DOOR.lock();
        Launched.class.getMethod("main", String[].class).invoke(null, (Object) args);
        try {
            DOOR.unlock();
        } catch (IllegalMonitorStateException e) {
            System.exit(1 / zero); // open: division
        }
    }
}
