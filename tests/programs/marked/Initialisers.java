// live:
// check:
public class Initialisers {
    enum Colour { RED, GREEN, BLUE }

    static int setting = 1;

    static final class Table {
        static final int[] SIZES = {1, 2, 4, 8};
    }

    static final class Meddler {
        static int made = setting--;
    }

    static final class Early {
        static final int[] FIRST = {second()};
        static int[] SECOND = {setting};

        static int second() {
            return SECOND.length; // open: null
        }
    }

    static int weight(Colour colour) {
        switch (colour) {
            case RED:
                return 1;
            case GREEN:
                return 2;
            default:
                return 0;
        }
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int n = System.in.read();
        System.out.println(1 / Table.SIZES[n & 3] / weight(n > 0 ? Colour.RED : Colour.GREEN));
        if (n == 1) {
            System.out.println(Meddler.made);
        } else if (n == 2) {
            System.out.println(Early.FIRST == null);
        }
        System.out.println(1 / setting); // open: division
    }
}
