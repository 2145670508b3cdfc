// check:
// An object that a plain initialiser makes has its finaliser run like any other.
public class Finalised {
    static volatile int[] slots = new int[1];

    static class Lease {
        @SuppressWarnings({"deprecation", "removal"})
        protected void finalize() {
            slots = new int[0];
        }
    }

    static class Spares {
        static final Lease[] LEASES = {new Lease()};
    }

    public static void main(String[] args) throws Exception {
        Spares.LEASES[0] = null;
        while (System.in.read() >= 0) {}
        slots[0] = 1; // open: bounds
    }
}
