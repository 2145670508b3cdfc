// release: 21
// live: -Xbatch -XX:-TieredCompilation -XX:CompileCommand=quiet -XX:CompileCommand=dontinline,*::pause
import java.util.concurrent.CountDownLatch;

/** The compiler allocates none of these objects, and in a virtual thread the JVM then gives null for them. */
public class VirtualCompiledFrames {
    record Pair(int left, int right) {}

    static final CountDownLatch ARRIVED = new CountDownLatch(3), GATE = new CountDownLatch(1);

    static void pause(int round) {
        try {
            if (round == 0) {
                ARRIVED.countDown();
                GATE.await();
            }
        } catch (InterruptedException e) {
            return;
        }
    }

    static int object(int round) {
        Pair pair = new Pair(round, 1);
        pause(round);
        return pair == null ? 0 : 1 / round; // open: division
    }

    static int array(int round) {
        int[] cells = {round, 1};
        pause(round);
        return cells == null ? 0 : 1 / round; // open: division
    }

    static int box(int round) {
        Double boxed = (double) round;
        pause(round);
        return boxed == null ? 0 : 1 / round; // open: division
    }

    public static void main(String[] args) throws Exception {
        Thread.startVirtualThread(() -> { for (int i = 40_000; i >= 0; i--) object(i); });
        Thread.startVirtualThread(() -> { for (int i = 40_000; i >= 0; i--) array(i); });
        Thread.startVirtualThread(() -> { for (int i = 40_000; i >= 0; i--) box(i); });
        ARRIVED.await();
        System.out.println("READY");
        System.in.read();
        GATE.countDown();
    }
}
