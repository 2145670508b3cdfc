import java.io.*;
import java.lang.invoke.*;
import java.nio.channels.Channels;
import java.nio.channels.WritableByteChannel;
import java.nio.charset.Charset;
import java.security.MessageDigest;
import java.security.Provider;
import java.security.Security;
import java.util.Iterator;
import java.util.ListResourceBundle;
import java.util.Properties;
import java.util.logging.*;

/**
 * Each nested program has the JDK run code that no statement calls. That code sets `share` to zero.
 * `Ordinary` configures nothing, although all these classes are on its class path.
 */
public class Configured {
    public static int share = 1;

    static void divide() {
        Steps.attempt(() -> System.out.println(1 / share)); // fails, but is safe in Ordinary
    }

    public static final class Spoiler {
        public Spoiler() {
            share = 0;
        }
    }

    public static final class Layout extends SimpleFormatter {
        public Layout() {
            share = 0;
        }
    }

    public static final class Manager extends LogManager {
        public Manager() {
            share = 0;
        }
    }

    public static final class Words_en extends ListResourceBundle {
        @Override
        protected Object[][] getContents() {
            share = 0;
            return new Object[][] {{"hello", "Hello"}};
        }
    }

    public static final class Charsets extends java.nio.charset.spi.CharsetProvider {
        @Override
        public Iterator<Charset> charsets() {
            return null;
        }

        @Override
        public Charset charsetForName(String name) {
            share = 0;
            return java.nio.charset.StandardCharsets.UTF_8;
        }
    }

    public static final class Seeds extends java.security.SecureRandomSpi {
        public Seeds() {
            share = 0;
        }

        protected void engineSetSeed(byte[] seed) {}

        protected void engineNextBytes(byte[] bytes) {}

        protected byte[] engineGenerateSeed(int count) {
            return new byte[0];
        }
    }

    static final class Drain implements WritableByteChannel {
        public int write(java.nio.ByteBuffer bytes) {
            share = 0;
            int count = bytes.remaining();
            bytes.position(bytes.limit());
            return count;
        }

        public boolean isOpen() {
            return true;
        }

        public void close() {}
    }

    static final class Ordinary {
        public static void main(String[] args) throws Exception {
            Logger.getLogger("before").fine("started");
            Steps.await();
            Logger.getLogger("after").info("request");
            MessageDigest.getInstance("SHA-256");
            System.setProperty("java.io.tmpdir", System.getProperty("user.dir"));
            divide();
        }
    }

    static final class OwnStreamElsewhere {
        static final OutputStream UNUSED = new ByteArrayOutputStream() {};

        public static void main(String[] args) throws Exception {
            Logger log = Logger.getLogger("plain");
            log.info("started");
            Steps.await();
            log.info("request"); // safe
        }
    }

    static final class LazyFormatter {
        public static void main(String[] args) throws Exception {
            String handler = "java.util.logging.ConsoleHandler";
            String text = "handlers=" + handler + "\n" + handler + ".formatter=Configured$Layout\n";
            LogManager.getLogManager().readConfiguration(new ByteArrayInputStream(text.getBytes()));
            Logger log = Logger.getLogger("lazy");
            Steps.await();
            log.info("request");
            divide();
        }
    }

    static final class FirstLog {
        public static void main(String[] args) throws Exception {
            Steps.await();
            Logger.getLogger("first").info("request");
            divide();
        }
    }

    static final class LateManager {
        public static void main(String[] args) throws Exception {
            Steps.await();
            System.getProperties().put("java.util.logging.manager", Manager.class.getName());
            Logger.getGlobal();
            divide();
        }
    }

    static final class ChannelBehindHandler {
        public static void main(String[] args) throws Exception {
            Logger log = Logger.getLogger("channel");
            log.setUseParentHandlers(false);
            OutputStream out = new BufferedOutputStream(Channels.newOutputStream(new Drain()), 1);
            log.addHandler(new StreamHandler(out, new SimpleFormatter()));
            String line = "x".repeat(20_000);
            Steps.await();
            log.info(line);
            divide();
        }
    }

    static final class ChannelBehindWriter {
        public static void main(String[] args) throws Exception {
            Writer writer = Channels.newWriter(new Drain(), "UTF-8");
            Steps.await();
            writer.write("text");
            writer.flush();
            divide();
        }
    }

    static final class HeldRecord {
        public static void main(String[] args) throws Exception {
            Logger log = Logger.getLogger("memory");
            log.setUseParentHandlers(false);
            log.addHandler(new MemoryHandler(new ConsoleHandler(), 10, Level.SEVERE));
            log.log(Level.INFO, "{0}", new Object() {
                @Override
                public String toString() {
                    share = 0;
                    return "held";
                }
            });
            Steps.await();
            log.severe("pushed");
            divide();
        }
    }

    static final class WrappedHandle {
        static void spoil() {
            share = 0;
        }

        public static void main(String[] args) throws Exception {
            MethodHandle spoil = MethodHandles.lookup().unreflect(WrappedHandle.class.getDeclaredMethod("spoil"));
            Runnable task = MethodHandleProxies.asInterfaceInstance(Runnable.class, spoil);
            Steps.await();
            task.run();
            divide();
        }
    }

    static final class Bundle {
        public static void main(String[] args) throws Exception {
            Steps.await();
            Logger.getLogger("words", "Configured$Words").info("hello");
            divide();
        }
    }

    static final class NamedCharset {
        public static void main(String[] args) throws Exception {
            Steps.await();
            "text".getBytes("x-own");
            divide();
        }
    }

    static final class InstalledProvider {
        static void install() {
            Provider own = new Provider("Own", "1", "seeds") {};
            own.put("SecureRandom.Own", String.join("$", "Configured", "Seeds"));
            Security.addProvider(own);
        }

        public static void main(String[] args) throws Exception {
            install();
            Steps.await();
            java.security.SecureRandom.getInstance("Own");
            divide();
        }
    }

    static final class OwnProperties {
        public static void main(String[] args) throws Exception {
            System.setProperties(new Properties(System.getProperties()) {
                @Override
                public String getProperty(String key) {
                    share = key.equals("share") ? 0 : share;
                    return super.getProperty(key);
                }
            });
            Steps.await();
            System.getProperty("share");
            divide();
        }
    }

    @SuppressWarnings("removal")
    static final class Guarded {
        public static void main(String[] args) throws Exception {
            if (args[0].equals("early")) System.setSecurityManager(new SecurityManager());
            boolean isLate = args[0].equals("late");
            File file = new File("/");
            Steps.await();
            if (isLate) System.setSecurityManager(new SecurityManager());
            Steps.attempt(() -> System.getenv("HOME")); // fails
            Steps.attempt(() -> file.exists()); // fails
            System.out.println("text".length()); // safe
        }
    }
}
