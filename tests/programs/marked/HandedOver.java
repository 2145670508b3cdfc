// check:
// live:
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;

/** Each object here has one owner at a time. NotHandedOver has the near misses. */
public class HandedOver {
    static final ExecutorService POOL = Executors.newFixedThreadPool(4);
    static final Queue<Session> REGISTRY = new ConcurrentLinkedQueue<>();
    static final BlockingQueue<Session> JOBS = new LinkedBlockingQueue<>();

    static class Session implements Runnable {
        final int id;
        final StringBuilder log = new StringBuilder();
        final List<String> lines = new ArrayList<>();
        String text;
        Session helper;

        Session(int id) {
            this.id = id;
        }

        public void run() {
            if (text != null) {
                log.append(text.length());
                lines.add(text);
            }
            if (!lines.isEmpty()) {
                lines.get(0);
            }
            text = System.getenv("TEXT");
        }
    }

    static class Worker extends Thread {
        final int[] window = new int[8];
        int position, limit;

        public void run() {
            while (System.nanoTime() > 0) {
                if (position >= limit) {
                    position = 0;
                    limit = 1 + (int) (System.nanoTime() & 7);
                }
                window[position++] = 1;
            }
        }
    }

    static void launch(Runnable task) {
        Thread thread = new Thread(task);
        thread.setDaemon(true);
        thread.start();
    }

    static void consume() {
        try {
            while (true) {
                JOBS.take().run();
            }
        } catch (InterruptedException e) {
            return;
        }
    }

    static void accept(int id) throws InterruptedException {
        Session prepared = new Session(id);
        Thread thread = new Thread(prepared);
        prepared.text = "set before the start";
        thread.start();
        System.out.println(prepared.id);

        launch(new Session(id));
        POOL.execute(new Session(id));
        POOL.submit(new Session(id));
        new Worker().start();

        Session captured = new Session(id);
        POOL.execute(() -> {
            captured.helper = new Session(0);
            captured.helper.run();
            captured.run();
        });

        Session listed = new Session(id);
        REGISTRY.add(listed);
        launch(() -> {
            Session other = REGISTRY.peek();
            System.out.println(other == null ? 0 : other.id);
            listed.run();
        });

        JOBS.put(new Session(id));
        launch(HandedOver::consume);
    }

    public static void main(String[] args) throws IOException {
        System.out.println("READY");
        while (System.in.read() >= 0) {
            launch(() -> {
                try {
                    accept(1);
                } catch (InterruptedException e) {
                    return;
                }
            });
        }
    }
}
