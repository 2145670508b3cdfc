/**
 * Reads no input and computes for a long time: it counts the residues of a pseudo-random sequence.
 * Usage: {@code java -ea LongCalculation BUCKETS MILLIONS_OF_STEPS}
 */
public class LongCalculation {
    static long scramble(long state) {
        state ^= state << 13;
        state ^= state >>> 7;
        return state ^ (state << 17);
    }

    public static void main(String[] args) {
        long[] counts = new long[Integer.parseInt(args[0])];
        long steps = Long.parseLong(args[1]) * 1_000_000;
        long state = 2026;
        for (long step = 0; step < steps; step++) {
            state = scramble(state);
            counts[(int) ((state >>> 1) % counts.length)]++;
        }
        long fullest = 0;
        for (long count : counts) {
            fullest = Math.max(fullest, count);
        }
        assert fullest >= 0;
        System.out.println("fullest bucket: " + fullest);
    }
}
