/** The latest readings in an array, and labelled marks in a linked list. A class for {@code rddsa invariants}. */
public class History {
    private static final class Mark {
        final String label;
        Mark older;

        Mark(String label, Mark older) {
            this.label = label;
            this.older = older;
        }
    }

    private final int[] readings;
    private int count;
    private Mark marks;

    public History(int room) {
        readings = new int[room];
    }

    public void add(int reading) {
        if (count != readings.length) {
            readings[count++] = reading;
        }
    }

    public int peak() {
        int peak = 0;
        for (int i = 0; i < count; i++) {
            if (readings[i] > peak) {
                peak = readings[i];
            }
        }
        return peak;
    }

    public void mark(String label) {
        marks = new Mark(label, marks);
    }
}
