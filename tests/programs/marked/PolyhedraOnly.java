// live: --domain=polyhedra 5
import java.io.IOException;

public class PolyhedraOnly {
    public static void main(String[] args) throws IOException {
        int shelved = Integer.parseInt(args[0]), lent = 0, mended = 0;
        int[] away = new int[6];
        System.out.println("READY");
        for (int request; (request = System.in.read()) >= 0; ) {
            if (request == 1 && shelved > 0) {
                shelved--;
                lent++;
            } else if (request == 2 && lent > 0) {
                lent--;
                mended++;
            } else if (mended > 0) {
                mended--;
                shelved++;
            }
            away[lent + mended]++; // by: polyhedra
            System.out.println(9 / (lent - 5)); // open: division
        }
    }
}
