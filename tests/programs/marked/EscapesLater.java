// check: --check=division
// live: --check=division
// The ways by which an object gets to opaque code, and back. What takes none of them keeps its contents.
import java.io.*;
import java.lang.ref.SoftReference;
import java.nio.ByteBuffer;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.*;

public class EscapesLater {
    static final int[] THROWN = {1}, RETURNED = {1}, NESTED = {1}, STORED_LATER = {1}, IN_OPTIONAL = {1}, KEPT = {1};
    static final int[] IN_LIBRARY_ARRAY = {1}, IN_CLONE = {1}, IN_A_FIELD = {1}, BESIDE_THE_FIELD = {1};
    static final byte[] BUFFERED = {1}, READ_INTO = {1};
    static final char[] WRITTEN_OUT = {1};
    static final List<int[]> LIST = new ArrayList<>();
    static int byConstant = 1, byThread = 1, byStream = 1, byText = 1, byComparator = 1;

    static final class Carrier extends RuntimeException {
        final int[] load = THROWN;
    }

    static final class Box {
        int[] first = IN_A_FIELD, second = BESIDE_THE_FIELD;
    }

    enum Mode {
        ONLY;

        @Override
        public String toString() {
            byConstant = 0;
            return "";
        }
    }

    static final class Named extends Thread {
        @Override
        public void run() {
            new SoftReference<>(Thread.getAllStackTraces()).get().toString();
        }

        @Override
        public String toString() {
            byThread = 0;
            return "";
        }
    }

    static final class Source extends InputStream {
        @Override
        public int read() {
            byStream = 0;
            return 0;
        }
    }

    static final class Text extends InputStream {
        @Override
        public int read() {
            byText = 0;
            return -1;
        }
    }

    static final class Unused implements Comparator<String> {
        @Override
        public int compare(String a, String b) {
            return byComparator = 0;
        }
    }

    static final Comparator<String> UNUSED = new Unused();

    static <T> T throughLibrary(T value) {
        return new SoftReference<>(value).get();
    }

    static int at(int[] array) {
        return array[0];
    }

    public static void main(String[] args) throws Exception {
        ByteBuffer buffer = ByteBuffer.wrap(BUFFERED);
        List<int[]> filledLater = new ArrayList<>();
        InputStream chain = new BufferedInputStream(new Source());
        Scanner lines = new Scanner(new Text());
        System.out.println("READY");
        int choice = System.in.read();

        try {
            new IdentityHashMap<String, String>().computeIfAbsent("", key -> { throw new Carrier(); });
        } catch (Carrier carrier) {
            carrier.load[0] = 0;
        }
        new IdentityHashMap<String, int[]>().computeIfAbsent("", key -> RETURNED)[0] = 0;
        throughLibrary(new int[][] {NESTED})[0][0] = 0;
        List<int[]> same = throughLibrary(filledLater);
        filledLater.add(STORED_LATER);
        same.get(0)[0] = 0;
        throughLibrary(Optional.ofNullable(IN_OPTIONAL)).get()[0] = 0;
        Object[] slots = throughLibrary(new Object[1]).clone();
        slots[0] = IN_LIBRARY_ARRAY;
        ((int[]) throughLibrary(slots)[0])[0] = 0;
        throughLibrary(new int[][] {IN_CLONE}.clone())[0][0] = 0;
        throughLibrary(new Box()).first[0] = 0;
        buffer.duplicate().put((byte) 0);
        chain.read(READ_INTO);
        lines.hasNextLine();
        new StringWriter().write(WRITTEN_OUT);
        EnumSet.allOf(Mode.class).toString();
        Thread named = new Named();
        named.start();
        named.join();
        LIST.add(KEPT);
        Optional.ofNullable(KEPT);

        int sum = 1;
        if (choice == 'a') sum /= at(THROWN); // open: division
        if (choice == 'b') sum /= at(RETURNED); // open: division
        if (choice == 'c') sum /= at(NESTED); // open: division
        if (choice == 'd') sum /= at(STORED_LATER); // open: division
        if (choice == 'e') sum /= at(IN_OPTIONAL); // open: division
        if (choice == 'f') sum /= at(IN_LIBRARY_ARRAY); // open: division
        if (choice == 'g') sum /= at(IN_CLONE); // open: division
        if (choice == 'h') sum /= at(IN_A_FIELD); // open: division
        if (choice == 'i') sum /= BUFFERED[0]; // open: division
        if (choice == 'j') sum /= READ_INTO[0]; // open: division
        if (choice == 'k') sum /= byStream; // open: division
        if (choice == 'l') sum /= byConstant; // open: division
        if (choice == 'm') sum /= byThread; // open: division
        if (choice == 'n') sum /= byText; // open: division
        sum /= at(LIST.get(0));
        sum /= at(BESIDE_THE_FIELD);
        sum /= WRITTEN_OUT[0];
        sum /= byComparator;
    }
}
