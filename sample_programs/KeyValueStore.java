import java.io.BufferedReader;
import java.io.FileReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStreamWriter;
import java.io.PrintWriter;
import java.io.Reader;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Properties;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.logging.Level;
import java.util.logging.Logger;

/**
 * An in-memory key-value store with a line protocol, a thread pool and keys that expire.
 *
 * <pre>
 * SET key value      GET key      DEL key      INCR key      EXPIRE key seconds
 * KEYS prefix        RECENT       STATS        QUIT
 * </pre>
 *
 * With {@code validateNumbers=false}, {@code INCR} trusts that the stored value is a number.
 * Usage: {@code java KeyValueStore store-strict.properties}
 */
public class KeyValueStore {
    private static final Logger LOG = Logger.getLogger("kvstore");

    static final class Config {
        final int port;
        final int threads;
        final int maxKeys;
        final int maxValueLength;
        final int historySize;
        final int idleTimeoutMillis;
        final boolean validateNumbers;

        Config(Properties properties) {
            port = Integer.parseInt(properties.getProperty("port", "0"));
            threads = Integer.parseInt(properties.getProperty("threads", "4"));
            maxKeys = Integer.parseInt(properties.getProperty("maxKeys", "10000"));
            maxValueLength = Integer.parseInt(properties.getProperty("maxValueLength", "1024"));
            historySize = Integer.parseInt(properties.getProperty("historySize", "10"));
            idleTimeoutMillis = Integer.parseInt(properties.getProperty("idleTimeoutMillis", "60000"));
            validateNumbers = Boolean.parseBoolean(properties.getProperty("validateNumbers", "true"));
        }

        static Config load(String file) throws IOException {
            Properties properties = new Properties();
            try (Reader reader = new FileReader(file)) {
                properties.load(reader);
            }
            return new Config(properties);
        }
    }

    /** A request that is answered with an error, after which the connection goes on. */
    static final class CommandException extends Exception {
        CommandException(String message) {
            super(message);
        }
    }

    record Item(String value, long expiresAt) {
        static final long NEVER = Long.MAX_VALUE;

        boolean isExpired(long now) {
            return expiresAt <= now;
        }
    }

    static final class Store {
        private final Config config;
        private final Map<String, Item> items = new HashMap<>();
        private final ReadWriteLock lock = new ReentrantReadWriteLock();

        Store(Config config) {
            this.config = config;
        }

        String get(String key) {
            lock.readLock().lock();
            try {
                Item item = items.get(key);
                return item == null || item.isExpired(System.currentTimeMillis()) ? null : item.value();
            } finally {
                lock.readLock().unlock();
            }
        }

        void set(String key, String value) throws CommandException {
            if (value.length() > config.maxValueLength) {
                throw new CommandException("value is longer than " + config.maxValueLength);
            }
            lock.writeLock().lock();
            try {
                if (items.size() >= config.maxKeys && !items.containsKey(key)) {
                    throw new CommandException("the store is full");
                }
                items.put(key, new Item(value, Item.NEVER));
            } finally {
                lock.writeLock().unlock();
            }
        }

        boolean delete(String key) {
            lock.writeLock().lock();
            try {
                return items.remove(key) != null;
            } finally {
                lock.writeLock().unlock();
            }
        }

        long increment(String key) throws CommandException {
            lock.writeLock().lock();
            try {
                Item item = items.getOrDefault(key, new Item("0", Item.NEVER));
                long next = (config.validateNumbers ? parseNumber(item.value()) : Long.parseLong(item.value())) + 1;
                items.put(key, new Item(Long.toString(next), item.expiresAt()));
                return next;
            } finally {
                lock.writeLock().unlock();
            }
        }

        boolean expire(String key, long seconds) {
            lock.writeLock().lock();
            try {
                if (!items.containsKey(key)) {
                    return false;
                }
                long deadline = System.currentTimeMillis() + TimeUnit.SECONDS.toMillis(seconds);
                items.put(key, new Item(items.get(key).value(), deadline));
                return true;
            } finally {
                lock.writeLock().unlock();
            }
        }

        List<String> keys(String prefix) {
            List<String> matching = new ArrayList<>();
            lock.readLock().lock();
            try {
                for (String key : items.keySet()) {
                    if (key.startsWith(prefix)) {
                        matching.add(key);
                    }
                }
            } finally {
                lock.readLock().unlock();
            }
            return matching;
        }

        int removeExpired() {
            int removed = 0;
            long now = System.currentTimeMillis();
            lock.writeLock().lock();
            try {
                Iterator<Map.Entry<String, Item>> entries = items.entrySet().iterator();
                while (entries.hasNext()) {
                    if (entries.next().getValue().isExpired(now)) {
                        entries.remove();
                        removed++;
                    }
                }
            } finally {
                lock.writeLock().unlock();
            }
            return removed;
        }
    }

    static final class Statistics {
        final AtomicInteger connections = new AtomicInteger();
        final AtomicLong expired = new AtomicLong();
        private final Deque<String> recent = new ArrayDeque<>();
        private final int historySize;
        private long commands;
        private long totalMicros;

        Statistics(int historySize) {
            this.historySize = historySize;
        }

        synchronized void record(String command, long micros) {
            commands++;
            totalMicros += micros;
            recent.addLast(command);
            while (recent.size() > historySize) {
                recent.removeFirst();
            }
        }

        synchronized List<String> recentCommands() {
            return new ArrayList<>(recent);
        }

        synchronized String summary() {
            long mean = commands == 0 ? 0 : totalMicros / commands;
            return String.format(
                    "connections=%d commands=%d meanMicros=%d expired=%d",
                    connections.get(), commands, mean, expired.get());
        }
    }

    enum Command {
        SET(2), GET(1), DEL(1), INCR(1), EXPIRE(2), KEYS(1), RECENT(0), STATS(0), QUIT(0);

        final int arity;

        Command(int arity) {
            this.arity = arity;
        }

        static Command named(String name) throws CommandException {
            for (Command command : values()) {
                if (command.name().equals(name)) {
                    return command;
                }
            }
            throw new CommandException("unknown command " + name);
        }
    }

    final class Session implements Runnable {
        private final Socket socket;
        private boolean open = true;

        Session(Socket socket) {
            this.socket = socket;
        }

        @Override
        public void run() {
            statistics.connections.incrementAndGet();
            try (socket;
                    BufferedReader in =
                            new BufferedReader(new InputStreamReader(socket.getInputStream(), StandardCharsets.UTF_8));
                    PrintWriter out = new PrintWriter(
                            new OutputStreamWriter(socket.getOutputStream(), StandardCharsets.UTF_8), true)) {
                socket.setSoTimeout(config.idleTimeoutMillis);
                String line;
                while (open && (line = in.readLine()) != null) {
                    out.println(answer(line.trim()));
                }
            } catch (IOException e) {
                LOG.log(Level.FINE, "connection lost", e);
            } finally {
                statistics.connections.decrementAndGet();
            }
        }

        private String answer(String line) {
            long started = System.nanoTime();
            String[] words = line.split("\\s+", 3);
            try {
                Command command = Command.named(words[0].toUpperCase(Locale.ROOT));
                if (words.length - 1 != command.arity) {
                    throw new CommandException(command + " takes " + command.arity + " arguments");
                }
                String reply = execute(command, words.length > 1 ? words[1] : "", words.length > 2 ? words[2] : "");
                statistics.record(command.name(), (System.nanoTime() - started) / 1000);
                return reply;
            } catch (CommandException e) {
                return "ERROR " + e.getMessage();
            }
        }

        private String execute(Command command, String key, String argument) throws CommandException {
            switch (command) {
                case SET:
                    store.set(key, argument);
                    return "OK";
                case GET:
                    String value = store.get(key);
                    return value == null ? "NOT_FOUND" : "VALUE " + value;
                case DEL:
                    return store.delete(key) ? "OK" : "NOT_FOUND";
                case INCR:
                    return "VALUE " + store.increment(key);
                case EXPIRE:
                    return store.expire(key, parseNumber(argument)) ? "OK" : "NOT_FOUND";
                case KEYS:
                    return "KEYS " + String.join(" ", store.keys(key));
                case RECENT:
                    return "RECENT " + statistics.recentCommands();
                case STATS:
                    return statistics.summary();
                default:
                    open = false;
                    return "BYE";
            }
        }
    }

    private final Config config;
    private final Store store;
    private final Statistics statistics;
    private final ExecutorService sessions;
    private final ScheduledExecutorService housekeeping = Executors.newSingleThreadScheduledExecutor();

    KeyValueStore(Config config) {
        this.config = config;
        this.store = new Store(config);
        this.statistics = new Statistics(config.historySize);
        this.sessions = Executors.newFixedThreadPool(config.threads);
    }

    static long parseNumber(String text) throws CommandException {
        try {
            return Long.parseLong(text);
        } catch (NumberFormatException e) {
            throw new CommandException("not a number: " + text);
        }
    }

    private void sweep() {
        int removed = store.removeExpired();
        if (removed > 0) {
            statistics.expired.addAndGet(removed);
            LOG.fine(() -> removed + " keys expired");
        }
    }

    void serve() throws IOException {
        housekeeping.scheduleWithFixedDelay(this::sweep, 1, 1, TimeUnit.SECONDS);
        try (ServerSocket listener = new ServerSocket(config.port, 50, InetAddress.getLoopbackAddress())) {
            System.out.println("listening on 127.0.0.1:" + listener.getLocalPort());
            while (!listener.isClosed()) {
                sessions.execute(new Session(listener.accept()));
            }
        } finally {
            housekeeping.shutdown();
            sessions.shutdown();
        }
    }

    public static void main(String[] args) throws IOException {
        if (args.length != 1) {
            System.err.println("usage: KeyValueStore PROPERTIES_FILE");
            System.exit(2);
        }
        new KeyValueStore(Config.load(args[0])).serve();
    }
}
