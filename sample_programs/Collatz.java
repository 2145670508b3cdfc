import java.io.IOException;

/**
 * Counts Collatz steps for each byte of input. Nobody knows whether the loop always ends, and the proofs do not need
 * to: one assertion follows from the loop's condition, and the division has nothing to do with the loop.
 * Usage: {@code java -ea Collatz STEPS_PER_STAR}
 */
public class Collatz {
    public static void main(String[] args) throws IOException {
        int stepsPerStar = Integer.parseInt(args[0]);
        int start;
        while ((start = System.in.read()) != -1) {
            long value = start + 1;
            int steps = 0;
            while (value != 1) {
                value = value % 2 == 0 ? value / 2 : 3 * value + 1;
                steps++;
            }
            assert value == 1;
            System.out.println(steps / stepsPerStar + " stars");
        }
    }
}
