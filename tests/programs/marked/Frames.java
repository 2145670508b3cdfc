// live: 4
public class Frames {
    static final class Counter {
        final int step;

        Counter(int step) {
            this.step = step;
        }

        int share(int total) {
            return total / step;
        }
    }

    static Counter current;

    static int waitForInput() throws Exception {
        current = null;
        System.out.println("READY");
        return System.in.read();
    }

    static int nest(int depth, long wide, double real) throws Exception {
        // The receiver waits on the operand stack, and the field that it came from has changed.
        int result = depth == 0 ? current.share(waitForInput()) : nest(depth - 1, wide + 1, real);
        assert wide >= 7 && real == 0.5;
        assert wide != 8; // open: assertion
        return result;
    }

    public static void main(String[] args) throws Exception {
        current = new Counter(Integer.parseInt(args[0]));
        for (int[] row : new int[][] {{1}, {2}}) {
            System.out.println(nest(2, 7, 0.5) / row[0]);
            return;
        }
    }
}
