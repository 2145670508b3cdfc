// check:
// A call with a constant result initialises a class on each path anew.
public class ConstantCallInitialises {
    static int[] table = new int[1];

    static class Reset {
        static {
            table = null;
        }

        static int twice(int n) {
            return 2 * n;
        }
    }

    static int four() {
        return Reset.twice(2);
    }

    public static void main(String[] args) throws Exception {
        switch (System.in.read()) {
            case 1 -> four();
            case 2 -> {
                four();
                table[0] = 1; // open: null
            }
            default -> {
                four();
                four();
            }
        }
    }
}
