import java.util.concurrent.CountDownLatch;
import java.util.concurrent.locks.LockSupport;

/** Threads that wake often, some frames deep, beside a tree of live objects. Usage: {@code Crowd THREADS OBJECTS} */
public class Crowd {
    static final class Node {
        final Node left, right;
        final int size;

        Node(int size) {
            this.size = size;
            left = size > 1 ? new Node(size / 2) : null;
            right = size > 2 ? new Node((size - 1) / 2) : null;
        }
    }

    static Node tree;
    static volatile long total;

    static void work(int depth, Node node, CountDownLatch started) {
        if (depth > 0) {
            work(depth - 1, node.left == null ? node : node.left, started);
            return;
        }
        started.countDown();
        for (long round = 0; ; round++) {
            total += round * node.size;
            LockSupport.parkNanos(10_000_000);
        }
    }

    public static void main(String[] args) throws Exception {
        tree = new Node(Integer.parseInt(args[1]));
        int workers = Integer.parseInt(args[0]) - Thread.getAllStackTraces().size();
        CountDownLatch started = new CountDownLatch(workers);
        for (int i = 0; i < workers; i++) new Thread(() -> work(5, tree, started)).start();
        started.await();
        System.gc();
        System.out.println("READY");
        System.in.read();
        System.exit(0);
    }
}
