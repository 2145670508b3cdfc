// live: -da:Unchecked
public class AssertionsOff {
    static int divide(int n) {
        assert n != 0; // open: assertion
        return 1 / n;
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        divide(System.in.read());
        Unchecked.divide(System.in.read());
    }
}

class Unchecked {
    static int divide(int n) {
        assert n != 0;
        return 1 / n; // open: division
    }
}
