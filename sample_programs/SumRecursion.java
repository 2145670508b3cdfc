/** The sum of {@link SumLoop}, with recursion in place of the loop. */
public class SumRecursion {
    private int total;
    private int next = 10;

    void addRest() {
        if (next <= 0) {
            return;
        }
        total += next;
        next--;
        addRest();
    }

    public static void main(String[] args) {
        SumRecursion adder = new SumRecursion();
        adder.addRest();
        assert adder.total >= 0;
        System.out.println(adder.total);
    }
}
