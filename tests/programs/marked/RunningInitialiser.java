// live:
// The snapshot finds an interface's initialiser waiting for input, on behalf of a class that implements it.
public class RunningInitialiser {
    interface Greeting {
        long LIMIT = greet();

        default void none() {}
    }

    static class Door implements Greeting {
        static int[] keys;

        static long limit() {
            return LIMIT;
        }
    }

    static class Lock {
        static final int[] KEYS = Door.keys;
    }

    static long greet() {
        Door.keys = new int[0];
        System.out.println("READY");
        try {
            return System.in.read();
        } catch (java.io.IOException e) {
            return 1;
        }
    }

    public static void main(String[] args) {
        long share = 60 / Door.limit(); // open: division
        int[] keys = Lock.KEYS;
        if (keys != null) share = keys[0]; // open: bounds
    }
}
