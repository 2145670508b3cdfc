import java.io.IOException;
import java.io.InputStream;

public class Reads {
    static void readFully(InputStream in, byte[] into) throws IOException {
        int offset = 0;
        while (offset < into.length) {
            int count = in.read(into, offset, into.length - offset);
            if (count < 0) {
                return;
            }
            offset += count;
        }
    }

    static void ignoresTheEnd(InputStream in, byte[] into) throws IOException {
        for (int offset = 0; offset < into.length; ) {
            offset += in.read(into, offset, into.length - offset); // open: library
        }
    }

    public static void main(String[] args) throws IOException {
        readFully(System.in, new byte[args.length]);
        ignoresTheEnd(System.in, new byte[args.length]);
    }
}
