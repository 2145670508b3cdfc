import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import java.lang.reflect.Constructor;
import java.lang.reflect.InvocationHandler;
import java.lang.reflect.Proxy;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;

/** Every target is known, so no call here is opaque. */
public class Reflected {
    static int byProxy = 1, byLookup = 1, byInterface = 1, zero = 0;
    String name = "";

    public interface Sink {
        void take(Parcel parcel);
    }

    public static final class Parcel {
        static {
            byProxy = 0;
        }
    }

    static final class Counter {
        static int count;

        static {
            byLookup = 0;
        }
    }

    public static final class Broken {
        static int value = 1 / zero;

        public static void run() {}
    }

    public interface Named {
        int MARK = byInterface = 0;

        String name();
    }

    enum Only {
        ONE
    }

    static int mean(int... values) {
        return 1 / values[1]; // fails
    }

    public static void main(String[] args) throws Throwable {
        MethodHandles.Lookup lookup = MethodHandles.lookup();
        MethodType type = MethodType.methodType(int.class, int[].class);
        VarHandle name = lookup.findVarHandle(Reflected.class, "name", String.class);
        Constructor<?> constant = Only.class.getDeclaredConstructors()[0];
        constant.setAccessible(true);
        InvocationHandler handler = (proxy, method, given) -> null;
        Class<?> integer = int.class;
        Steps.await();

        try {
            Broken.class.getMethod("run").invoke(null);
        } catch (ExceptionInInitializerError unwrapped) {
            Steps.attempt(() -> System.out.println(1 / zero)); // fails
        }
        Steps.attempt(() -> {
            MethodHandle handle = lookup.findStatic(Reflected.class, "mean", type);
            handle.invoke(1, 0, 2);
        });
        Steps.attempt(() -> name.getAndAdd(new Reflected(), "more")); // fails
        Steps.attempt(() -> name.set(new Reflected(), "one", "two")); // fails
        name.compareAndSet(new Reflected(), "", "other"); // safe
        Steps.attempt(() -> constant.newInstance("TWO", 1)); // fails
        Steps.attempt(() -> {
            try {
                AtomicIntegerFieldUpdater.newUpdater(Reflected.class, "missing"); // fails
            } catch (IllegalArgumentException other) {
                return;
            }
        });
        try {
            Reflected.class.getMethod("missing").invoke(null); // safe
        } catch (NoSuchMethodException expected) {
            System.out.println("missing");
        }
        Steps.attempt(() -> Proxy.newProxyInstance(null, new Class<?>[] {Sink.class}, handler)); // fails
        Proxy.newProxyInstance(Sink.class.getClassLoader(), new Class<?>[] {Sink.class}, handler); // safe
        Named.class.getMethod("name").invoke((Named) () -> "");
        Steps.attempt(() -> System.out.println(1 / byInterface)); // fails
        lookup.findStaticVarHandle(Counter.class, "count", integer);
        Steps.attempt(() -> System.out.println(1 / byProxy)); // fails on 17
        Steps.attempt(() -> System.out.println(1 / byLookup)); // fails on 17
    }
}
