import java.io.*;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.logging.Level;
import java.util.logging.Logger;

/** No call here is opaque, so each failure must come from a model. */
public class Modelled {
    static int inherited = 1, asked = 1, traced = 1, logged = 1, described = 1, untouched = 1;

    static final class Share extends InheritableThreadLocal<String> {
        @Override
        protected String childValue(String parent) {
            inherited = 0;
            return parent;
        }
    }

    static final class Parent extends Thread {
        @Override
        public ClassLoader getContextClassLoader() {
            asked = 0;
            return null;
        }

        @Override
        public void run() {
            new Thread();
        }
    }

    static final class Terse extends Exception {
        @Override
        public void printStackTrace(PrintStream stream) {
            traced = 0;
        }

        @Override
        public void printStackTrace(PrintWriter writer) {
            logged = 0;
        }
    }

    static final class Detail extends Exception {
        @Override
        public String toString() {
            described = 0;
            return "detail";
        }
    }

    static final Share SHARE = new Share();

    public static void main(String[] args) throws Exception {
        SHARE.set("all");
        OutputStream nowhere = new BufferedOutputStream(null);
        BufferedReader nested = new BufferedReader(new InputStreamReader(new DataInputStream(null)));
        StringWriter text = new StringWriter();
        StringBuffer written = text.getBuffer();
        PrintWriter printer = new PrintWriter(new BufferedWriter(text));
        Logger anonymous = Logger.getAnonymousLogger();
        Charset decodeOnly = Charset.forName("ISO-2022-CN");
        Exception remote = new java.rmi.RemoteException("lost", new Detail());
        Path file = Path.of("file");
        Steps.await();

        Steps.attempt(() -> nowhere.flush()); // fails
        Steps.attempt(() -> nested.readLine()); // fails
        Steps.attempt(() -> {
            DataOutputStream out = new DataOutputStream(null); // safe
            out.writeInt(1); // fails
        });
        printer.print("four");
        printer.flush(); // safe
        Steps.attempt(() -> System.out.println((new int[2])[written.length()])); // fails
        Steps.attempt(() -> anonymous.getName().length()); // fails
        Steps.attempt(() -> new OutputStreamWriter(System.out, decodeOnly)); // fails
        Steps.attempt(() -> new PrintStream(System.out, true, "x-JISAutoDetect")); // fails
        new PrintStream(System.out, true, "UTF-8"); // safe
        new OutputStreamWriter(System.out, StandardCharsets.UTF_8); // safe
        file.toAbsolutePath().toFile().exists(); // safe

        Thread parent = new Parent();
        parent.start();
        parent.join();
        new Terse().printStackTrace();
        anonymous.log(Level.SEVERE, "terse", new Terse());
        remote.getMessage();
        Steps.attempt(() -> System.out.println(1 / inherited)); // fails
        Steps.attempt(() -> System.out.println(1 / asked)); // fails
        Steps.attempt(() -> System.out.println(1 / traced)); // fails
        Steps.attempt(() -> System.out.println(1 / logged)); // fails
        Steps.attempt(() -> System.out.println(1 / described)); // fails
        System.out.println(1 / untouched); // safe
    }
}
