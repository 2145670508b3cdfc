// check:
import java.io.*;
import java.util.zip.*;

/** Each open line fails on plain java, if the input picks its method. */
public class OwnStreams {
    static int zero;
    static PrintStream around;

    static final class Refusing extends OutputStream {
        @Override
        public void write(int b) throws IOException {
            throw new IOException("full"); // open: throw
        }
    }

    static final class Dividing extends FilterOutputStream {
        Dividing() {
            super(new ByteArrayOutputStream());
        }

        @Override
        public void write(int b) {
            count(1 / b); // open: division
        }

        @Override
        public void close() {
            count(1 / zero); // open: division
        }
    }

    static final class Boasting extends InputStream {
        @Override
        public int read() {
            return -1;
        }

        @Override
        public int read(byte[] into, int offset, int length) {
            return length + 1;
        }
    }

    static final class Trusting extends OutputStream {
        @Override
        public void write(int b) {}

        @Override
        public void write(byte[] from, int offset, int length) {
            count(offset < 0 ? 1 / zero : 0); // open: division
        }
    }

    static final class Closing extends OutputStream {
        boolean isDone;

        @Override
        public void write(int b) {
            if (!isDone) {
                isDone = true;
                around.close(); // open: library
            }
        }
    }

    static final class Failing extends OutputStream {
        boolean isFull;

        @Override
        public void write(int b) throws IOException {
            if (isFull) {
                new FileInputStream("");
            }
        }
    }

    static void count(int n) {}

    static void swallowed() {
        try {
            new PrintStream(new Refusing()).println("lost");
        } catch (Exception e) {
            count(0);
        }
    }

    static void endedCodec() throws IOException {
        Failing sink = new Failing();
        GZIPOutputStream gzip = new GZIPOutputStream(sink);
        sink.isFull = true;
        try {
            gzip.finish();
        } catch (IOException e) {
            gzip.close(); // open: library
        }
    }

    static void inMemory(byte[] body) throws IOException {
        ByteArrayOutputStream sink = new ByteArrayOutputStream();
        try (OutputStream out = new BufferedOutputStream(new GZIPOutputStream(sink))) {
            out.write(body);
        }
        new GZIPInputStream(new ByteArrayInputStream(sink.toByteArray())).transferTo(sink);
    }

    public static void main(String[] args) throws IOException {
        switch (System.in.read()) {
            case '0' -> swallowed();
            case '1' -> new DataOutputStream(new Dividing()).writeInt(System.in.read());
            case '2' -> new OutputStreamWriter(new Dividing()).close();
            case '3' -> new InputStreamReader(new Boasting()).read(); // open: library
            case '4' -> new DataOutputStream(new Trusting()).write(new byte[1], -1, 1); // open: library
            case '5' -> (around = new PrintStream(new Closing())).println("twice"); // open: library
            case '6' -> endedCodec();
            case '7' -> {
                InputStream before = new ByteArrayInputStream(new byte[2], -1, 2);
                before.read(); // open: library
            }
            case '8' -> count(new File("none", "here").list().length); // open: null
            default -> inMemory(new byte[3]);
        }
    }
}
