import java.io.*;
import java.util.*;
import java.util.concurrent.locks.LockSupport;

/**
 * Holds many programs in one JVM, each blocked in a read of its own, so that one snapshot shows them all. For each byte
 * on our standard input, every program gets the next byte of its script and runs to its next read. They run one at a
 * time, since System.in must be the stream of the one that runs. `stage.py` is the other end.
 */
public class Stage {
    static final long PATIENCE_NS = 60_000_000_000L;
    static final PrintStream answers = System.out;

    static final class Actor implements Runnable {
        final String name;
        final byte[] script;
        final String[] arguments;
        final ThreadGroup group;
        final RandomAccessFile feed;
        final InputStream pipe;
        InputStream stream;

        Actor(String folder, String[] words) throws IOException {
            name = words[0];
            script = HexFormat.of().parseHex(words[1]);
            arguments = Arrays.copyOfRange(words, 2, words.length);
            group = new ThreadGroup(name);
            feed = new RandomAccessFile(new File(folder, name.concat(".pipe")), "rw");
            pipe = new FileInputStream(new File(folder, name.concat(".pipe")));
        }

        @Override
        public void run() {
            try {
                Class.forName(name).getMethod("main", String[].class).invoke(null, (Object) arguments);
            } catch (ReflectiveOperationException | Error e) {
                // The program has failed, as most of them do in the end.
            }
        }

        void advance(int round) throws IOException {
            InputStream earlier = stream;
            System.setIn(stream = new BufferedInputStream(pipe, 1));
            if (round == 0) {
                new Thread(group, this, "main").start();
            } else if (round <= script.length && isReading()) {
                feed.write(script[round - 1]);
                earlier.available(); // Its lock is free once the earlier read has returned.
            }
            for (long start = System.nanoTime(); !isReading() && !hasEnded(); ) {
                if (System.nanoTime() - start > PATIENCE_NS) {
                    answers.println(name.concat(" neither reads nor ends"));
                    System.exit(1);
                }
                LockSupport.parkNanos(200_000);
            }
        }

        List<Thread> threads() {
            Thread[] threads = new Thread[16];
            return Arrays.asList(threads).subList(0, group.enumerate(threads));
        }

        boolean hasEnded() {
            for (Thread thread : threads()) {
                if (!thread.isDaemon()) {
                    return false;
                }
            }
            return true;
        }

        /** Whether one thread reads, and the others wait. */
        boolean isReading() {
            boolean isReading = false;
            for (Thread thread : threads()) {
                StackTraceElement[] stack = thread.getStackTrace();
                // Class files are read by the same method, but not through a buffer.
                if (stack.length > 2 && stack[0].getMethodName().equals("readBytes")
                        && stack[2].getClassName().equals("java.io.BufferedInputStream")) {
                    isReading = true;
                } else if (thread.getState() != Thread.State.WAITING && thread.getState() != Thread.State.TIMED_WAITING) {
                    return false;
                }
            }
            return isReading;
        }
    }

    public static void main(String[] args) throws IOException {
        InputStream orders = System.in;
        System.setOut(new PrintStream(new FileOutputStream("/dev/null")));
        System.setErr(new PrintStream(new FileOutputStream("/dev/null")));
        List<Actor> actors = new ArrayList<>();
        for (int i = 1; i < args.length; i++) {
            actors.add(new Actor(args[0], args[i].split(",", -1)));
        }
        for (int round = 0; round == 0 || orders.read() >= 0; round++) {
            for (Actor actor : actors) {
                actor.advance(round);
            }
            answers.println("READY");
        }
    }
}
