// check:
// The superclass is started before an interface that both it and its subclass name.
public class InterfaceNamedTwice {
    static int seen = 5;

    interface Shape {
        int SIDES = seen = Base.corners;

        default void draw() {}
    }

    static class Base implements Shape {
        static int corners = 4;
    }

    static class Square extends Base implements Shape {
        static void touch() {}
    }

    public static void main(String[] args) {
        Square.touch();
        System.out.println(8 / seen); // open: division
    }
}
