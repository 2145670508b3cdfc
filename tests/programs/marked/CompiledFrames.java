// live: -Xbatch
public class CompiledFrames {
    static final class Box {
        int value;
    }

    static int hot(boolean wait, int divisor) throws Exception {
        Box box = new Box(); // The compiler never allocates this.
        box.value = divisor;
        int n = pause(wait);
        if (box != null) {
            n += 1 / box.value; // open: division
        }
        return n;
    }

    static int calls;

    static int pause(boolean wait) throws Exception {
        if (wait) {
            System.out.println("READY");
        }
        return wait ? System.in.read() : calls++;
    }

    public static void main(String[] args) throws Exception {
        for (int i = 300_000; i >= 0; i--) {
            hot(i == 0, i);
        }
    }
}
