/**
 * New threads count in two places, of which a snapshot reads one first and the other last. So the counts differ by more
 * than one only if a thread has run in the pause.
 */
public class Ticking {
    static class Link {
        Link next;
        long ticks;
    }

    static long ticks;
    static final Link CHAIN = new Link();

    static synchronized void tick() {
        Link last = CHAIN;
        while (last.next != null) last = last.next;
        ticks++;
        last.ticks++;
    }

    /** Ticks until its starter runs again, which is not before the pause has ended. */
    static class Task implements Runnable {
        volatile boolean isDismissed;

        @Override
        public void run() {
            for (; !isDismissed; Thread.yield()) tick();
        }
    }

    static void startThreads(boolean areVirtual) {
        try {
            while (true) {
                Task task = new Task();
                if (areVirtual) Thread.class.getMethod("startVirtualThread", Runnable.class).invoke(null, task);
                else new Thread(task).start();
                task.isDismissed = true;
                if (areVirtual) Thread.yield();
            }
        } catch (ReflectiveOperationException e) {
            throw new IllegalStateException(e);
        }
    }

    public static void main(String[] args) throws Exception {
        Link last = CHAIN;
        for (int i = 0; i < 1500; i++) last = last.next = new Link();
        last = null;
        if (args[0].equals("attached")) System.load(args[1]);
        else for (int i = 0; i < 4; i++) new Thread(() -> startThreads(args[0].equals("virtual"))).start();
        System.out.println("READY");
        System.in.read();
    }
}
