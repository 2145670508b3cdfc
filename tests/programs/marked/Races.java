// live:
import java.io.DataOutputStream;
import java.io.IOException;
import java.util.Scanner;

public class Races {
    static final StringBuilder SHARED = new StringBuilder(), GUARDED = new StringBuilder(), OWN = new StringBuilder();
    static final StringBuilder CONSTANT = new StringBuilder("text");
    static final StringBuffer LOCKED = new StringBuffer();
    static final Scanner WORDS = new Scanner(System.in);
    static final DataOutputStream DATA = new DataOutputStream(System.out);

    static void work() {
        SHARED.append(1); // open: library
        SHARED.toString(); // open: library
        synchronized (GUARDED) {
            GUARDED.append(1).setLength(0);
        }
        LOCKED.append(1);
        new StringBuilder().append(CONSTANT.toString()).reverse();
        WORDS.hasNextInt(); // open: library
        try {
            DATA.writeInt(1);
            DATA.writeUTF("text"); // open: library
        } catch (IOException e) {
            return;
        }
    }

    public static void main(String[] args) throws IOException {
        System.out.println("READY");
        while (System.in.read() >= 0) {
            OWN.append('x');
            new Thread(Races::work).start();
        }
    }
}
