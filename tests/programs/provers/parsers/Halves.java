import java.io.IOException;

public class Halves {
    static int everyOther(int width, int height) {
        int[] cells = new int[width * height];
        int sum = 0;
        for (int y = 0; y < height / 2; y++) {
            for (int x = 0; x < width / 2; x++) {
                sum += cells[(2 * y + 1) * width + 2 * x + 1];
            }
        }
        return sum;
    }

    static int oneRowTooMany(int width, int height) {
        int[] cells = new int[width * height];
        int sum = 0;
        for (int y = 0; y <= height; y++) {
            for (int x = 0; x < width; x++) {
                sum += cells[y * width + x]; // open: bounds
            }
        }
        return sum;
    }

    public static void main(String[] args) throws IOException {
        int width = System.in.read(), height = System.in.read();
        if (width >= 0 && height >= 0) {
            System.out.println(args.length == 0 ? everyOther(16 * width, 16 * height) : oneRowTooMany(width, height));
        }
    }
}
