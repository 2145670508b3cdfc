// live: --check=division
// blind: UnknownField.main(UnknownField.java:24): java.lang.invoke.VarHandle.set may write a field
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;

/** A blind spot that can only write fields leaves the call graph and the locals known. */
public class UnknownField {
    int setting = 1;

    static int share(int n, int parts) {
        return n / parts;
    }

    static int neverCalled(int n) {
        return 1 / n;
    }

    public static void main(String[] args) throws Exception {
        UnknownField it = new UnknownField();
        VarHandle handle = MethodHandles.lookup().findVarHandle(UnknownField.class, "setting", int.class);
        VarHandle adapted = MethodHandles.arrayElementVarHandle(int[].class);
        System.out.println("READY");
        int n = System.in.read();
        (n > 0 ? handle : adapted).set(it, 0);
        System.out.println(share(n, 4) / it.setting); // open: division
    }
}
