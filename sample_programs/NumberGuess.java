import java.io.IOException;

/** Finds a number from 1 to 1000 by halving. Answer each guess with {@code <} or {@code >}. */
public class NumberGuess {
    public static void main(String[] args) throws IOException {
        int low = 1;
        int high = 1000;
        while (low < high) {
            int guess = (low + high) / 2;
            System.out.println("above " + guess + " (>), or not (<)?");
            int answer = System.in.read();
            if (answer == '>') {
                low = guess + 1;
            } else if (answer == '<' || answer == -1) {
                high = guess;
            }
        }
        assert low > 0;
        System.out.println("it is " + low);
    }
}
