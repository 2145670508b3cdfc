import java.io.IOException;
import java.util.HashMap;
import java.util.Map;

public class Grids {
    static final class Board {
        final int width;
        final int height;
        final int[] cells;

        Board(int width, int height) {
            this.width = width;
            this.height = height;
            cells = new int[width * height];
        }

        int get(int row, int column) {
            if (row < 0 || row >= height || column < 0 || column >= width) {
                return -1;
            }
            int index = row * width + column;
            return cells[index];
        }

        int transposed(int row, int column) {
            if (row < 0 || row >= height || column < 0 || column >= width) {
                return -1;
            }
            return cells[row * height + column]; // open: bounds
        }

        void clear() {
            for (int row = height - 1; row >= 0; row--) {
                for (int column = 0; column < width; column++) {
                    cells[column + width * row] = 0;
                }
            }
        }
    }

    static int wrapsAround(int width, int height, int row) {
        if (width <= 0 || row < 0 || row >= height || width * height < 0) {
            return -1;
        }
        int[] cells = new int[width * height];
        return cells[row * width]; // open: bounds
    }

    static int read() throws IOException {
        return System.in.read();
    }

    public static void main(String[] args) throws IOException {
        Map<Integer, Board> boards = new HashMap<>();
        for (int verb; (verb = read()) >= 0; ) {
            Board board = boards.get(read());
            if (board == null) {
                boards.put(verb, new Board(8 * read() + 8, read() + 1));
            } else if (verb == 'g') {
                board.get(read(), read());
            } else if (verb == 't') {
                board.transposed(read(), read());
            } else if (verb == 'c') {
                board.clear();
            } else {
                wrapsAround(read() << 16, read() << 16, read());
            }
        }
    }
}
