// live:
// An initialiser runs on the thread that sets it off, with that thread's locks.
import java.util.concurrent.locks.ReentrantLock;

public class InitialisersAndLocks {
    static final ReentrantLock GATE = new ReentrantLock(), DOOR = new ReentrantLock();
    static int lanes = 2, seats = 2;

    static class Census {
        static int perLane;

        static {
            GATE.lock();
            try {
                perLane = 10 / lanes; // open: division
            } finally {
                GATE.unlock();
            }
        }
    }

    static class Impatient {
        static int count;

        static {
            DOOR.unlock();
        }
    }

    static class Patient {
        static int count = lanes;
    }

    static void meddle() {
        DOOR.lock();
        seats = 0;
        DOOR.unlock();
        GATE.lock();
        lanes = 3;
        GATE.unlock();
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int code = System.in.read();
        new Thread(InitialisersAndLocks::meddle).start();
        GATE.lock();
        lanes = 0;
        code += Census.perLane;
        lanes = 2;
        DOOR.lock();
        if (seats != 0) code += Patient.count + 10 / seats;
        if (seats != 0) code += Impatient.count + 10 / seats; // open: division
    }
}
