// live:
public class Counters {
    static final class Stack {
        final int[] items = new int[8];
        int size;
        boolean open;
        int[] scratch;

        void push(int item) {
            if (size < items.length) {
                items[size++] = item;
            }
        }

        int sum() {
            int sum = 0;
            for (int i = 0; i < size; i++) {
                sum += items[i];
            }
            return sum;
        }

        int pop() {
            return items[--size]; // open: bounds
        }

        void toggle() {
            open = !open;
            scratch = open ? new int[1] : null;
        }
    }

    public static void main(String[] args) throws Exception {
        Stack safe = new Stack();
        Stack careless = new Stack();
        System.out.println("READY");
        int n;
        while ((n = System.in.read()) >= 0) {
            safe.push(n);
            if (n == 1) {
                safe.toggle();
            } else if (n == 2) {
                careless.pop();
            } else if (safe.open) {
                safe.scratch[0] = safe.sum();
            }
        }
    }
}
