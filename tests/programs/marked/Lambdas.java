// live:
// check:
import java.util.function.Function;
import java.util.function.IntUnaryOperator;
import java.util.function.ToIntFunction;

public class Lambdas {
    record Pair(int left, Object right) {}

    static final class Loud {
        int zero;

        @Override
        public int hashCode() {
            return 1 / zero; // open: division
        }

        @Override
        public String toString() {
            return "" + 2 / zero;
        }
    }

    static IntUnaryOperator over(int divisor) {
        return n -> n / divisor;
    }

    public static void main(String[] args) throws Exception {
        IntUnaryOperator half = over(2);
        ToIntFunction<String> length = String::length; // open: null
        Function<Integer, Integer> next = n -> n + 1;
        System.out.println("READY");
        int n = System.in.read();
        System.out.println(half.applyAsInt(n) + over(n + 2).applyAsInt(n) + 1 / next.apply(n + 1));
        System.out.println(length.applyAsInt(n > 0 ? "some" : null));
        System.out.println(new Pair(n, "text").toString() + new Pair(n, new Loud()).hashCode());
    }
}
