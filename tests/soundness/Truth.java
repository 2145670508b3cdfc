import java.io.*;
import java.lang.reflect.InvocationTargetException;
import java.net.*;
import java.nio.file.*;
import java.util.*;

/**
 * Runs each generated program on many inputs, each time in a fresh class loader, and prints every distinct failure:
 * program, whether uncaught, whether after the first read, exception, whether the JDK raised it, line.
 */
public class Truth {
    static final Set<String> FAILURES = Collections.synchronizedSet(new TreeSet<>());
    static volatile boolean hasRead;
    static volatile String program;

    static void note(Throwable thrown, boolean uncaught) {
        StackTraceElement[] trace = thrown.getStackTrace();
        if (!(thrown instanceof RuntimeException || thrown instanceof AssertionError)) {
            return;
        }
        for (StackTraceElement frame : trace) {
            if ((program + ".java").equals(frame.getFileName())) {
                FAILURES.add(String.join(" ", program, "" + uncaught, "" + hasRead, thrown.getClass().getName(),
                        "" + (frame != trace[0]), "" + frame.getLineNumber()));
                return;
            }
        }
    }

    public static void main(String[] args) throws Exception {
        PrintStream results = System.out;
        System.setOut(new PrintStream(OutputStream.nullOutputStream()));
        System.setErr(new PrintStream(OutputStream.nullOutputStream()) {
            @Override
            public void println(Object line) {
                if (line instanceof Throwable thrown) {
                    note(thrown, false);
                }
            }
        });
        Thread.setDefaultUncaughtExceptionHandler((thread, thrown) -> note(thrown, true));
        URL[] path = {Path.of(args[0]).toUri().toURL()};
        for (int i = 1; i < args.length; i += 3) {
            program = args[i];
            Random random = new Random(program.hashCode());
            for (int run = 0; run < Integer.getInteger("runs"); run++) {
                byte[] input = new byte[random.nextInt(run < 8 ? 3 : 40)];
                for (int at = 0; at < input.length; at++) {
                    input[at] = (byte) (run % 3 == 0 ? random.nextInt(256) : random.nextInt(6) - 1);
                }
                hasRead = false;
                System.setIn(new ByteArrayInputStream(input) {
                    @Override
                    public synchronized int read() {
                        hasRead = true;
                        return super.read();
                    }
                });
                try (URLClassLoader loader = new URLClassLoader(path, ClassLoader.getPlatformClassLoader())) {
                    Object arguments = new String[] {args[i + 1], args[i + 2]};
                    loader.loadClass(program).getMethod("main", String[].class).invoke(null, arguments);
                } catch (InvocationTargetException e) {
                    note(e.getCause(), true);
                }
            }
        }
        FAILURES.forEach(results::println);
        System.exit(0);
    }
}
