// check:
// A checked exception is the environment's only if the JDK has made it.
import java.io.IOException;
import java.util.Optional;

public class ThrownByJdk {
    static class Absent extends Exception {}

    static final IOException PREPARED = new IOException();

    public static void main(String[] args) throws Exception {
        int code = System.in.read();
        if (code == 1) Optional.empty().orElseThrow(Absent::new); // open: library
        if (code == 2) Optional.empty().orElseThrow(InterruptedException::new); // open: library
        if (code == 3) Optional.empty().orElseThrow(() -> PREPARED); // open: library
        if (code == 4) Optional.of("here").orElseThrow(Absent::new);
        try {
            Optional.empty().orElseThrow(Absent::new);
        } catch (Absent handled) {
            System.in.read();
        }
    }
}
