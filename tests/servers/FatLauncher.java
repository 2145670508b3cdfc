import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.zip.ZipEntry;
import java.util.zip.ZipInputStream;

/** Starts the class `Shares` from the jar `lib/app.jar` inside its own jar. */
public class FatLauncher {
    static class Nested extends ClassLoader {
        final Map<String, byte[]> files = new HashMap<>();

        Nested() throws IOException {
            try (ZipInputStream jar = new ZipInputStream(FatLauncher.class.getResourceAsStream("/lib/app.jar"))) {
                for (ZipEntry entry; (entry = jar.getNextEntry()) != null; ) files.put(entry.getName(), jar.readAllBytes());
            }
        }

        @Override
        protected Class<?> findClass(String name) throws ClassNotFoundException {
            byte[] file = files.get(name + ".class");
            if (file == null) throw new ClassNotFoundException(name);
            return defineClass(null, file, 0, file.length);
        }
    }

    /** Has a say in every class that the application names. */
    static class Meddling extends Nested {
        Meddling() throws IOException {}

        @Override
        protected Class<?> loadClass(String name, boolean resolve) throws ClassNotFoundException {
            return super.loadClass(name, resolve);
        }
    }

    public static void main(String[] args) throws Exception {
        ClassLoader loader = Boolean.getBoolean("meddling") ? new Meddling() : new Nested();
        loader.setDefaultAssertionStatus(true);
        loader.loadClass("Shares").getMethod("main", String[].class).invoke(null, (Object) args);
    }
}
