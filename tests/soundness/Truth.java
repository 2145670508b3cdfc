import java.io.*;
import java.lang.reflect.*;
import java.net.*;
import java.nio.file.*;
import java.util.*;
import java.util.function.Consumer;

/**
 * Runs programs many times, each time in a fresh class loader, and prints every distinct failure. `truth.py` is the
 * other end: it writes one order on each line of our standard input, and reads the rows.
 */
public class Truth {
    static final Map<String, String> FAILURES = Collections.synchronizedMap(new TreeMap<>());
    static final Map<Throwable, Integer> FIRST_SEEN = Collections.synchronizedMap(new IdentityHashMap<>());
    static final Map<String, byte[]> CLASS_FILES = Collections.synchronizedMap(new HashMap<>());
    static final Consumer<Throwable> HOOK = thrown -> note(thrown, false);
    static Path folder;
    static boolean hasLog;
    static volatile String order, program;
    static volatile String[] arguments;
    static volatile byte[] script, input;
    static volatile int reads;

    static void note(Throwable thrown, boolean uncaught) {
        while (thrown instanceof InvocationTargetException || thrown instanceof ExceptionInInitializerError) {
            thrown = thrown.getCause();
        }
        if (!(thrown instanceof RuntimeException || thrown instanceof AssertionError)) {
            return;
        }
        FIRST_SEEN.putIfAbsent(thrown, reads);
        StackTraceElement[] trace = thrown.getStackTrace();
        StackTraceElement origin = null;
        for (StackTraceElement frame : trace) {
            boolean hasLine = (program + ".java").equals(frame.getFileName());
            if (origin == null && (hasLine || frame.getClassName().startsWith(program + "$"))) {
                origin = frame;
            }
            if (hasLine) {
                int agreed = Arrays.mismatch(script, input);
                String row = String.join(" ", order, "" + uncaught, "" + FIRST_SEEN.get(thrown), "" + reads,
                        "" + (agreed < 0 ? script.length : agreed), thrown.getClass().getName(),
                        "" + (origin != trace[0]), "" + (origin != frame), "" + frame.getLineNumber());
                FAILURES.putIfAbsent(row, HexFormat.of().formatHex(input, 0, Math.min(reads, input.length)));
                return;
            }
        }
    }

    static class Loader extends URLClassLoader {
        Loader() throws IOException {
            super(new URL[] {folder.toUri().toURL()}, ClassLoader.getPlatformClassLoader());
        }

        /** The program's own classes skip the parents, and are read from disk once. */
        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            if (!name.equals(program) && !name.startsWith(program + "$")) {
                return super.loadClass(name, resolve);
            }
            synchronized (this) {
                Class<?> known = findLoadedClass(name);
                try {
                    if (!CLASS_FILES.containsKey(name)) {
                        CLASS_FILES.put(name, Files.readAllBytes(folder.resolve(name + ".class")));
                    }
                } catch (IOException e) {
                    throw new ClassNotFoundException(name, e);
                }
                byte[] content = CLASS_FILES.get(name);
                return known != null ? known : defineClass(name, content, 0, content.length);
            }
        }
    }

    static void run(byte[] given) throws Exception {
        input = given;
        reads = 0;
        FIRST_SEEN.clear();
        System.setIn(new ByteArrayInputStream(given) {
            @Override
            public synchronized int read() {
                reads++;
                return super.read();
            }
        });
        try (Loader loader = new Loader()) {
            if (hasLog) {
                Field hook = loader.loadClass(program + "$Log").getDeclaredField("hook");
                hook.setAccessible(true);
                hook.set(null, HOOK);
            }
            loader.loadClass(program).getMethod("main", String[].class).invoke(null, (Object) arguments.clone());
        } catch (InvocationTargetException | ExceptionInInitializerError e) {
            note(e, true);
        }
        Thread[] threads = new Thread[64];
        for (int i = Thread.enumerate(threads); i-- > 0; ) {
            if (threads[i].isDaemon() && threads[i].getClass().getName().startsWith(program + "$")) {
                threads[i].interrupt();
            }
        }
    }

    static void runAtRandom(int runs) throws Exception {
        Random random = new Random(program.hashCode());
        for (int run = 0; run < runs; run++) {
            byte[] given = new byte[random.nextInt(run < 8 ? 3 : 40)];
            for (int at = 0; at < given.length; at++) {
                given[at] = (byte) (run % 3 == 0 ? random.nextInt(256) : random.nextInt(6) - 1);
            }
            run(given);
        }
    }

    /** The script first, then the inputs that differ from it in one bit that was read, then in two, and so on. */
    static void runAroundScript(int runs) throws Exception {
        record Start(byte[] bits, int fixed) {}
        byte[] first = new byte[script.length + 8];
        Arrays.fill(first, (byte) 1);
        System.arraycopy(script, 0, first, 0, script.length);
        Deque<Start> pending = new ArrayDeque<>(List.of(new Start(first, 0)));
        for (int run = 0; run < runs && !pending.isEmpty(); run++) {
            Start start = pending.remove();
            run(start.bits);
            for (int at = start.fixed; at < Math.min(reads, script.length + 1); at++) {
                byte[] bits = start.bits.clone();
                bits[at] ^= 1;
                pending.add(new Start(bits, at + 1));
            }
        }
    }

    public static void main(String[] args) throws Exception {
        folder = Path.of(args[0]);
        List<String> orders = new BufferedReader(new InputStreamReader(System.in)).lines().toList();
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
        for (int number = 0; number < orders.size(); number++) {
            String[] words = orders.get(number).split("\t", -1);
            order = "" + number;
            program = words[0];
            script = HexFormat.of().parseHex(words[3]);
            arguments = Arrays.copyOfRange(words, 4, words.length);
            CLASS_FILES.clear();
            hasLog = Files.exists(folder.resolve(program + "$Log.class"));
            try {
                switch (words[1]) {
                    case "random" -> runAtRandom(Integer.parseInt(words[2]));
                    case "around" -> runAroundScript(Integer.parseInt(words[2]));
                    default -> run(script);
                }
            } catch (Exception | Error e) {
                e.printStackTrace(results);
                System.exit(1);
            }
        }
        FAILURES.forEach((row, bytes) -> results.println(row + " " + bytes));
        System.exit(0);
    }
}
