// live: --ignore=library
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.util.concurrent.atomic.AtomicLongFieldUpdater;
import java.util.function.IntSupplier;

public class ByName {
    static int byConstructor = 1;
    int byField = 1;
    int untouched = 1;
    short byHandle = 1;
    volatile long byUpdater = 1;

    public static final class Plugin {
        public Plugin() {
            byConstructor = 0;
        }
    }

    public static int called(int n) {
        return 1 / n; // open: division
    }

    public static int calledSafely(int n) {
        return 1 / n;
    }

    static int viaHandle(int n) {
        return 1 / n; // open: division
    }

    public static void main(String[] args) throws Throwable {
        ByName it = new ByName();
        Field field = ByName.class.getDeclaredField("byField");
        Method safely = ByName.class.getMethod("calledSafely", int.class);
        MethodHandle handle =
                MethodHandles.lookup().findStatic(ByName.class, "viaHandle", MethodType.methodType(int.class, int.class));
        AtomicLongFieldUpdater<ByName> updater = AtomicLongFieldUpdater.newUpdater(ByName.class, "byUpdater");
        IntSupplier proxy = (IntSupplier) Proxy.newProxyInstance(
                ByName.class.getClassLoader(), new Class<?>[] {IntSupplier.class}, (self, method, given) -> 0);
        System.out.println("READY");
        int n = System.in.read();
        field.setInt(it, n);
        safely.invoke(null, 7);
        it.getClass().getMethod("called", new Class<?>[1]).invoke(null, n);
        if (System.in.read() == 0) Class.forName("ByName$Plugin").getConstructor().newInstance();
        n = (int) handle.invokeExact(n);
        VarHandle variable = MethodHandles.lookup().findVarHandle(ByName.class, "byHandle", ByName.class);
        variable.set(it, (short) n);
        updater.decrementAndGet(it);
        System.out.println(n / it.untouched);
        System.out.println(n / it.byField); // open: division
        System.out.println(n / it.byHandle); // open: division
        System.out.println(n / it.byUpdater); // open: division
        System.out.println(n / byConstructor); // open: division
        System.out.println(n / proxy.getAsInt()); // open: division
    }
}
