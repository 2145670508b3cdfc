// live:
public class Aliases {
    static final class Cell {
        int value;
    }

    static int divide(Cell kept, Cell cleared) {
        kept.value = 1;
        cleared.value = 0;
        return 1 / kept.value;
    }

    static int divideToo(Cell kept, Cell cleared) {
        kept.value = 1;
        cleared.value = 0;
        return 1 / kept.value; // open: division
    }

    public static void main(String[] args) throws Exception {
        Cell a = new Cell();
        Cell b = new Cell();
        int[] row = new int[2];
        System.out.println("READY");
        int n;
        while ((n = System.in.read()) >= 0) {
            divide(a, b);
            divide(b, a);
            divide(new Cell(), new Cell());
            divideToo(a, n > 9 ? a : b);
            row[n & 1] = 5;
            row[(n + 1) & 1] = 0;
            System.out.println(1 / row[n & 1]);
        }
    }
}
