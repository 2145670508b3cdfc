/** Adds ten falling numbers in a loop. The state lives in fields, so the proof must reason about the heap. */
public class SumLoop {
    private int total;
    private int next = 10;

    void addAll() {
        while (next > 0) {
            total += next;
            next--;
        }
    }

    public static void main(String[] args) {
        SumLoop adder = new SumLoop();
        adder.addAll();
        assert adder.total >= 0;
        System.out.println(adder.total);
    }
}
