// live: 3
// check: 3
import java.io.IOException;

public class Relations {
    static final int[] SLOTS = new int[40];

    static void copy(int from, int count) {
        for (int done = 0; done < count; done++) {
            SLOTS[from++] = done; // by: octagons
        }
    }

    static int weigh(int parcels) throws IOException {
        int grams = 0;
        for (int i = 0; i < parcels; i++) {
            grams += System.in.read() & 3;
        }
        return grams;
    }

    public static void main(String[] args) throws IOException {
        int start = Integer.parseInt(args[0]), ticket = start;
        System.out.println("READY");
        for (int request; (request = System.in.read()) >= 0; ticket += 1 << 29) {
            copy(start, request & 31);
            System.out.println(request / ticket);
            SLOTS[weigh(13)]++; // by: polyhedra
            System.out.println(request / (ticket + 536870909)); // open: division
        }
    }
}
