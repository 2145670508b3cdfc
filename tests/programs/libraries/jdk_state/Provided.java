import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.ServiceLoader;

/** The test declares `Pool` as the provider of `Resource`. `Spare` is declared only in a folder off the class path. */
public class Provided {
    public interface Resource {
        void drain();

        int share(int total);
    }

    public static final class Pool implements Resource {
        int size = 1;

        public void drain() {
            size = 0;
        }

        public int share(int total) {
            return total / size; // fails in Cached, CachedLater, Streamed, Reloaded and HalfWay
        }
    }

    public static final class Spare implements Resource {
        public void drain() {}

        public int share(int total) {
            return 1 / total; // fails in OtherLoader
        }
    }

    static final class Fresh {
        public static void main(String[] args) throws Exception {
            Steps.await();
            for (Resource each : ServiceLoader.load(Resource.class)) each.share(1); // safe
            ServiceLoader.load(Resource.class, Resource.class.getClassLoader()).forEach(each -> each.share(1)); // safe
            Iterator<Resource> all = ServiceLoader.load(Resource.class).iterator();
            all.next();
            Steps.attempt(() -> all.next()); // fails
        }
    }

    static final class Cached {
        public static void main(String[] args) throws Exception {
            ServiceLoader<Resource> loader = ServiceLoader.load(Resource.class);
            loader.forEach(Resource::drain);
            Steps.await();
            for (Resource each : loader) Steps.attempt(() -> each.share(1));
        }
    }

    static final class CachedLater {
        public static void main(String[] args) throws Exception {
            Steps.await();
            ServiceLoader<Resource> loader = ServiceLoader.load(Resource.class);
            for (Resource each : loader) each.drain();
            Steps.attempt(() -> loader.findFirst().get().share(1));
        }
    }

    static final class Streamed {
        public static void main(String[] args) throws Exception {
            Steps.await();
            Resource first = ServiceLoader.load(Resource.class).stream().findFirst().get().get();
            first.drain();
            Steps.attempt(() -> first.share(1));
        }
    }

    static final class Reloaded {
        public static void main(String[] args) throws Exception {
            ServiceLoader<Resource> loader = ServiceLoader.load(Resource.class);
            Steps.await();
            Iterator<Resource> stale = loader.iterator();
            loader.reload();
            Steps.attempt(() -> stale.hasNext()); // fails
            for (Resource each : loader) each.drain();
            for (Resource each : loader) Steps.attempt(() -> each.share(1));
        }
    }

    static final class HalfWay {
        public static void main(String[] args) throws Exception {
            Iterator<Resource> all = ServiceLoader.load(Resource.class).iterator();
            Steps.await();
            Resource first = all.next();
            first.drain();
            Steps.attempt(() -> first.share(1));
        }
    }

    static final class OtherLoader {
        public static void main(String[] args) throws Exception {
            ClassLoader other = new URLClassLoader(new URL[] {Path.of(args[0]).toUri().toURL()});
            Steps.await();
            for (Resource each : ServiceLoader.load(Resource.class, other)) Steps.attempt(() -> each.share(0));
        }
    }
}
