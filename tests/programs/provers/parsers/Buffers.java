import java.io.IOException;
import java.io.InputStream;

public class Buffers {
    static final class Ring {
        final int[] slots;
        final int mask;
        int head;
        long tail;

        Ring(int capacity) {
            slots = new int[capacity];
            mask = capacity - 1;
        }

        void put(int value) {
            slots[(int) (tail++ & mask)] = value;
        }

        int take() {
            int value = slots[head];
            head = (head + 1) & mask;
            return value;
        }

        int oneTooWide(int index) {
            return slots[index & slots.length]; // open: bounds
        }

        int signedRemainder(int index) {
            return slots[index % slots.length]; // open: bounds
        }
    }

    static final class Window {
        byte[] data = new byte[16];
        int start;
        int end;

        void fill(InputStream in) throws IOException {
            if (start > 0) {
                System.arraycopy(data, start, data, 0, end - start);
                end -= start;
                start = 0;
            }
            int count = in.read(data, end, data.length - end);
            if (count > 0) {
                end += count;
            }
        }

        int next() {
            return start < end ? data[start++] : -1;
        }
    }

    static int readHeader(InputStream in) throws IOException {
        byte[] header = new byte[8192];
        int filled = 0;
        for (int count; (count = in.read(header, filled, 8192 - filled)) > 0; ) {
            filled += count;
            for (int i = 0; i + 1 < filled; i++) {
                if (header[i] == '\n' && header[i + 1] == '\n') {
                    return i;
                }
            }
        }
        return -1;
    }

    public static void main(String[] args) throws IOException {
        InputStream in = System.in;
        for (int size; (size = in.read()) > 0; ) {
            Ring ring = new Ring(size);
            Window window = new Window();
            for (int verb; (verb = in.read()) > 0; ) {
                switch (verb) {
                    case 'p' -> ring.put(verb);
                    case 't' -> ring.take();
                    case 'w' -> ring.oneTooWide(in.read());
                    case 's' -> ring.signedRemainder(in.read());
                    case 'f' -> window.fill(in);
                    case 'n' -> window.next();
                    default -> readHeader(in);
                }
            }
        }
    }
}
