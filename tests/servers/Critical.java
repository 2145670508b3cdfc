import java.util.concurrent.locks.LockSupport;
import java.util.zip.Deflater;

/**
 * One thread spends long in JNI critical regions, another keeps the young generation full, and a third has an object
 * that the compiler has optimised away. To show that object, the JVM must allocate it, and so wait for the first thread.
 */
public class Critical {
    static volatile Object garbage;
    static volatile long total;

    record Unseen(long nanos) {}

    static void hide(long nanos) {
        Unseen unseen = new Unseen(nanos);
        LockSupport.parkNanos(nanos);
        total += unseen.nanos();
    }

    public static void main(String[] args) throws Exception {
        for (int n = 0; n < 100_000; n++) hide(0);
        new Thread(() -> {
            while (true) hide(1_000_000);
        }).start();
        new Thread(() -> {
            byte[] input = new byte[1_000_000], output = new byte[2_000_000];
            new java.util.Random(0).nextBytes(input);
            for (Deflater deflater = new Deflater(); ; deflater.reset()) {
                deflater.setInput(input);
                deflater.deflate(output);
                LockSupport.parkNanos(200_000);
            }
        }).start();
        new Thread(() -> {
            while (true) garbage = new byte[100];
        }).start();
        System.out.println("READY");
        System.exit(System.in.read());
    }
}
