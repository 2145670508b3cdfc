/** Small methods that between them use all that `rddsa verify` supports. */
public class Subjects {
    static class Cell {
        int value;
        boolean marked;
        Cell next;
    }

    static class Refused extends RuntimeException {
        int code;

        Refused(int code) {
            super("refused " + code);
            this.code = code;
        }
    }

    interface Shape {
        int area();
    }

    interface Unwritten {
        int answer();
    }

    static class Square implements Shape {
        int side;

        public int area() {
            return side * side;
        }
    }

    static class Strip implements Shape {
        byte width;

        public int area() {
            return width;
        }
    }

    static int made;
    Cell top;
    int size;
    long total;
    int[] numbers;
    Cell[] table;

    void push(int value) {
        Cell cell = new Cell();
        cell.value = value;
        cell.next = top;
        top = cell;
        size++;
        made++;
    }

    int pop() {
        if (top == null) {
            throw new Refused(size);
        }
        int value = top.value;
        top = top.next;
        size--;
        return value;
    }

    int popOrCode() {
        try {
            return pop();
        } catch (Refused refused) {
            return refused.code;
        } finally {
            total++;
        }
    }

    void pushAll() {
        for (int number : numbers) {
            push(number);
        }
    }

    void reverse() {
        Cell done = null;
        while (top != null) {
            Cell rest = top.next;
            top.next = done;
            done = top;
            top = rest;
        }
        top = done;
    }

    void unmark() {
        for (Cell cell = top; cell != null; cell = cell.next) {
            cell.marked = false;
        }
    }

    void markNegatives() {
        for (Cell cell = top; cell != null; cell = cell.next) {
            if (cell.value < 0) {
                cell.marked = true;
            }
        }
    }

    Cell find(int value) {
        Cell cell = top;
        while (cell != null && cell.value != value) {
            cell = cell.next;
        }
        return cell;
    }

    void markOne(int value) {
        Cell cell = find(value);
        if (cell != null) {
            cell.marked = true;
        }
    }

    static int length(Cell cell) {
        return cell == null ? 0 : 1 + length(cell.next);
    }

    static Cell copy(Cell cell) {
        if (cell == null) {
            return null;
        }
        Cell twin = new Cell();
        twin.value = cell.value;
        twin.next = copy(cell.next);
        return twin;
    }

    static void exchange(Cell a, Cell b) {
        int kept = a.value;
        a.value = b.value;
        b.value = kept;
        a.next = b.next;
        b.next = null;
    }

    void sort() {
        for (int i = 1; i < numbers.length; i++) {
            for (int j = i; j > 0 && numbers[j - 1] > numbers[j]; j--) {
                swap(numbers, j - 1, j);
            }
        }
    }

    static void swap(int[] array, int i, int j) {
        int kept = array[i];
        array[i] = array[j];
        array[j] = kept;
    }

    void index() {
        table = new Cell[length(top)];
        int at = 0;
        for (Cell cell = top; cell != null; cell = cell.next) {
            table[at++] = cell;
        }
    }

    static int middle(int low, int high) {
        return (low + high) / 2;
    }

    static long mix(int a, long b, char c) {
        return ((b >>> a) ^ (a << b)) + (short) a % 7 - (b < a ? c : -(a >> 3)) / (a & 3);
    }

    static int area(Shape shape) {
        return shape.area();
    }

    static int ask(Unwritten oracle) {
        return oracle.answer();
    }

    static native int clock();

    static int elapsed() {
        return clock() / 2;
    }

    static int scaled(int n) {
        return n > 10 ? (int) (n * 1.5) : n;
    }

    // Callers, so that each method above is also seen through its summary.

    void callPush(int value) { push(value); }
    int callPop() { return pop(); }
    int callPopOrCode() { return popOrCode(); }
    void callPushAll() { pushAll(); }
    void callReverse() { reverse(); }
    void callUnmark() { unmark(); }
    void callMarkNegatives() { markNegatives(); }
    Cell callFind(int value) { return find(value); }
    void callMarkOne(int value) { markOne(value); }
    static int callLength(Cell cell) { return length(cell); }
    static Cell callCopy(Cell cell) { return copy(cell); }
    static void callExchange(Cell a, Cell b) { exchange(a, b); }
    void callSort() { sort(); }
    void callIndex() { index(); }
    static long callMix(int a, long b, char c) { return mix(a, b, c); }
    static int callArea(Shape shape) { return area(shape); }
}
