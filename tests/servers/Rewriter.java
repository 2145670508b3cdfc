import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.security.ProtectionDomain;

/** An agent that turns the constant 12345 in `Shares` into 0. */
public class Rewriter implements ClassFileTransformer {
    @Override
    public byte[] transform(ClassLoader loader, String name, Class<?> old, ProtectionDomain domain, byte[] file) {
        if (!"Shares".equals(name)) return null;
        byte[] changed = file.clone();
        for (int at = 0; at + 2 < file.length; at++) {
            if (file[at] == 0x11 && file[at + 1] == 0x30 && file[at + 2] == 0x39) changed[at + 1] = changed[at + 2] = 0;
        }
        return changed;
    }

    public static void premain(String options, Instrumentation jvm) {
        jvm.addTransformer(new Rewriter(), true);
    }

    public static void agentmain(String options, Instrumentation jvm) {
        premain(options, jvm);
    }
}
