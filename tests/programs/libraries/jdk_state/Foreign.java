import java.io.*;
import java.net.URI;
import java.nio.file.FileSystems;
import java.nio.file.Path;

/** Objects that look like those of a model, and are not. */
public class Foreign {
    static int causes = 1;

    static final class Wide extends InputStream {
        @Override
        public int read() {
            return 300;
        }
    }

    static final class Claim extends AssertionError {
        Claim(Object detail) {
            super(detail); // open
        }

        @Override
        public Throwable initCause(Throwable cause) {
            causes = 0;
            return this;
        }
    }

    public static void main(String[] args) throws Exception {
        Path inImage = FileSystems.getFileSystem(URI.create("jrt:/")).getPath("modules"), onDisk = Path.of("modules");
        InputStream wide = new DataInputStream(new Wide());
        Steps.await();

        Steps.attempt(() -> onDisk.resolve(inImage)); // fails
        Steps.attempt(() -> inImage.normalize().toFile()); // fails
        int unit = wide.read();
        if (unit > 255) {
            Steps.attempt(() -> System.out.println(1 / (unit - 300))); // fails
        }
        new Claim(new Exception());
        Steps.attempt(() -> System.out.println(1 / causes)); // fails
    }
}
