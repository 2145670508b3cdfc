// release: 25
// live:
// check:
public class PatternSwitch {
    sealed interface Shape {}

    record Square(int side) implements Shape {}

    record Dot() implements Shape {}

    int side(Shape shape) {
        return switch (shape) {
            case Square(int side) when side > 9 -> 9;
            case Square square -> square.side();
            case Dot dot -> 0;
        };
    }

    void main() throws Exception {
        System.out.println("READY");
        int n = System.in.read();
        System.out.println(1 / side(new Square(n + 2)));
        System.out.println(1 / side(n > 0 ? new Dot() : new Square(1))); // open: division
    }
}
