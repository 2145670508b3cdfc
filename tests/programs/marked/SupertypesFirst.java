// check:
// live:
// A class is marked before its supertypes are initialised, so their initialisers see its statics unset.
public class SupertypesFirst {
    static int step = 3;

    interface Sized {
        int SEEN = Crate.height;

        default int none() {
            return 0;
        }
    }

    static class Parcel {
        static int seen = Box.width;
    }

    static class Box extends Parcel {
        static int width = step;
    }

    static class Crate extends Box implements Sized {
        static int height = step;
        static int after = Box.width;
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int code = System.in.read();
        int share = 12 / Crate.after;
        if (code == 1) share = 12 / Parcel.seen; // open: division
        if (code == 2) share = 12 / Sized.SEEN; // open: division
    }
}
