import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.lang.ref.WeakReference;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.function.LongUnaryOperator;
import java.util.zip.Deflater;

/**
 * Answers {@code GET /N} with N squared, as hard on snapshots as can be. Each request has a new thread, virtual or not,
 * and a new class. Meanwhile one thread compresses, in a JNI critical region, and one allocates in compiled code.
 */
public class Churn {
    public static class Square implements LongUnaryOperator {
        static final long[] CALLS = {0};

        @Override
        public long applyAsLong(long n) {
            CALLS[0]++;
            return n * n;
        }
    }

    static final class Once extends ClassLoader {
        Class<?> define(byte[] file) {
            return defineClass(null, file, 0, file.length);
        }
    }

    record Pair(long a, long b) {}

    static byte[] square;
    static Object watched;
    static volatile Object garbage;
    static int requests;

    static void answer(HttpExchange exchange) throws IOException {
        try (exchange) {
            LongUnaryOperator operator = (LongUnaryOperator) new Once().define(square).getConstructor().newInstance();
            long n = Long.parseLong(exchange.getRequestURI().getPath().substring(1));
            byte[] body = String.valueOf(operator.applyAsLong(n)).getBytes();
            exchange.sendResponseHeaders(200, body.length);
            exchange.getResponseBody().write(body);
        } catch (ReflectiveOperationException e) {
            throw new IOException(e);
        }
    }

    static void onNewThread(Runnable task) {
        try {
            if (requests % 300 == 0) System.gc(); // Unloads classes.
            if (requests++ % 2 == 0 && Runtime.version().feature() >= 21) {
                Thread.class.getMethod("startVirtualThread", Runnable.class).invoke(null, task);
            } else {
                new Thread(task).start();
            }
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }

    static void compress() {
        byte[] input = new byte[20_000], output = new byte[30_000];
        new java.util.Random(0).nextBytes(input);
        for (Deflater deflater = new Deflater(); ; deflater.reset()) {
            deflater.setInput(input);
            deflater.finish();
            deflater.deflate(output);
            java.util.concurrent.locks.LockSupport.parkNanos(2_000_000);
        }
    }

    static long allocate(long seed) {
        Pair unseen = new Pair(seed, seed + 1);
        for (int i = 0; i < 50; i++) garbage = new byte[10_000];
        java.util.concurrent.locks.LockSupport.parkNanos(50_000);
        return unseen.a() + unseen.b();
    }

    static void daemon(Runnable loop) {
        Thread thread = new Thread(loop);
        thread.setDaemon(true);
        thread.start();
    }

    public static void main(String[] args) throws Exception {
        square = Churn.class.getResourceAsStream("Churn$Square.class").readAllBytes();
        watched = new Once().define(square).getConstructor().newInstance();
        System.setProperty("sun.net.httpserver.nodelay", "true");
        HttpServer server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 100);
        server.createContext("/", Churn::answer);
        server.setExecutor(Churn::onNewThread);
        server.start();
        daemon(Churn::compress);
        daemon(() -> {
            for (long seed = 0; ; ) seed = allocate(seed);
        });
        System.out.println("READY");
        System.out.println(server.getAddress().getPort());
        System.in.read();
        WeakReference<Object> weak = new WeakReference<>(watched.getClass());
        watched = null;
        for (int i = 0; i < 200 && weak.get() != null; i++) {
            System.gc(); // JDK 17 drops the request while the compressing thread is in its critical region.
            Thread.sleep(10);
        }
        System.out.println(weak.get() == null ? "collected" : "kept alive");
        System.exit(0);
    }
}
