// live:
import java.io.IOException;

public class ArrayRanges {
    static final String[] NAMES = new String[800], HOLED = new String[800];
    static int named;

    public static void main(String[] args) throws IOException {
        System.out.println("READY");
        for (int request; (request = System.in.read()) >= 0; ) {
            if (request > 0 && named < 800) {
                NAMES[named] = HOLED[named] = "guest";
                named++;
            } else if (named > 0) {
                HOLED[0] = null;
                named--;
                System.out.println(NAMES[named].length()); // by: array-ranges
                System.out.println(HOLED[named].length()); // open: null
            }
        }
    }
}
