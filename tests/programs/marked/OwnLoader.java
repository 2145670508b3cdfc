// live: --check=division
// blind: class OwnLoader$Job comes from a class loader of the program's own
import java.net.URL;
import java.net.URLClassLoader;

public class OwnLoader {
    public static final class Job implements Runnable {
        @Override
        public void run() {}
    }

    public static void main(String[] args) throws Exception {
        URL[] path = {OwnLoader.class.getProtectionDomain().getCodeSource().getLocation()};
        Class<?> type = new URLClassLoader(path, null).loadClass("OwnLoader$Job");
        Runnable job = (Runnable) type.getConstructor().newInstance();
        System.out.println("READY");
        System.in.read();
        job.run();
    }
}
