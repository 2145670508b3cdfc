// check:
import java.io.DataInputStream;
import java.io.IOException;

/** Bounded loops with many paths. Each open site would close if the bounded search overlooked one kind of run. */
public class BoundedLoops {
    static final DataInputStream IN = new DataInputStream(System.in);
    static volatile int raced;
    static int late;

    static class Late {
        static { late = 1; }
        static void touch() { }
    }

    static class Cell { int value; }

    static class Step { int by() { return 0; } }

    static class Leap extends Step { int by() { return 1; } }

    static int mirror(int word) {
        int mirrored = 0;
        for (int bit = 0; bit < 12; bit++) {
            mirrored <<= 1;
            if ((word >>> bit & 1) != 0) mirrored |= 1;
        }
        return mirrored;
    }

    static void mirrorsTwice(int word) {
        assert mirror(mirror(word)) == (word & 0xFFF); // by: relational
    }

    static void leavesTheBounds(int turns) {
        int flips = 0;
        for (int turn = 0; turn < turns; turn++) flips ^= turn == 900_000 ? 1 : 0;
        assert flips == 0; // open: assertion
    }

    static int flipsLate(int turns) {
        int flips = 0;
        for (int turn = 0; turn < turns; turn++) flips ^= turn == 900_000 ? 1 : 0;
        return flips;
    }

    static void calleeLeavesTheBounds(int turns) {
        assert flipsLate(turns) == 0; // open: assertion
    }

    static int depth(int n) {
        return n <= 0 ? 0 : n == 200 ? 1 : depth(n - 1);
    }

    static void recurses(int n) {
        int found = 0;
        for (int turn = 0; turn < 2; turn++) found |= depth(n & 255);
        assert found == 0; // open: assertion
    }

    static void races() {
        int changes = 0;
        for (int turn = 0; turn < 2; turn++) changes |= raced ^ raced;
        assert changes == 0; // open: assertion
    }

    static void initialises() {
        int before = late;
        for (int turn = 0; turn < 2; turn++) Late.touch();
        assert late == before; // open: assertion
    }

    static void aliases(Cell a, Cell b) {
        a.value = 0;
        for (int turn = 0; turn < 2; turn++) b.value = turn;
        assert a.value == 0; // open: assertion
    }

    static void dispatches(Step step) {
        int moved = 0;
        for (int turn = 0; turn < 2; turn++) moved |= step.by();
        assert moved == 0; // open: assertion
    }

    static int quotient(int divisor) {
        return 7 / divisor;
    }

    static void catches(int divisor) {
        int caught = 0;
        for (int turn = 0; turn < 2; turn++) {
            try { quotient(divisor); } catch (ArithmeticException e) { caught = 1; }
        }
        assert caught == 0; // open: assertion
    }

    static void rounds(int word) {
        int lost = 0;
        for (int turn = 0; turn < 2; turn++) lost |= (int) (float) word ^ word;
        assert lost == 0; // open: assertion
    }

    static void makesALongArray(int size) {
        int length = 0;
        for (int turn = 0; turn < 2; turn++) length = new byte[size & 1023].length;
        assert length < 1000; // open: assertion
    }

    static void failsAfterACaughtTurn(int word) {
        for (int turn = 0; turn < 2; turn++) {
            try {
                word = 7 / (word & turn); // open: division
            } catch (ArithmeticException e) {
                if (turn == 1) throw e;
            }
        }
    }

    public static void main(String[] args) throws IOException {
        new Thread(() -> raced = 1).start();
        int command, word;
        try {
            command = IN.readInt();
            word = IN.readInt();
        } catch (IOException e) {
            return;
        }
        Cell cell = new Cell();
        switch (command) {
            case 0 -> mirrorsTwice(word);
            case 1 -> leavesTheBounds(word);
            case 2 -> calleeLeavesTheBounds(word);
            case 3 -> recurses(word);
            case 4 -> races();
            case 5 -> initialises();
            case 6 -> aliases(cell, word == 0 ? cell : new Cell());
            case 7 -> dispatches(word == 0 ? new Leap() : new Step());
            case 8 -> catches(word);
            case 9 -> rounds(word);
            case 10 -> makesALongArray(word);
            default -> failsAfterACaughtTurn(word);
        }
    }
}
