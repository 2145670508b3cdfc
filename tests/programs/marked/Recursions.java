// check:
import java.util.Random;

public class Recursions {
    static int pour(int from, int into) {
        return from == 0 ? into : pour(from - 1, into + 1);
    }

    public static void main(String[] args) {
        Random random = new Random();
        int from = random.nextInt(), into = random.nextInt();
        if (from >= 0) {
            assert pour(from, into) == from + into; // by: horn
        }
    }
}
