// check:
public class Wrapping {
    public static void main(String[] args) throws Exception {
        int n = System.in.read();
        int wide = n << 24;
        assert n + 1 > n;
        assert n + 2147483400 > 0; // open: assertion
        assert Math.abs(wide) >= 0; // open: assertion
        assert (long) wide * wide >= 0;
        assert 1 << (n & 0 | 32) == 1;
        assert (byte) n <= 127 && (char) n >= 0;
        assert n % 7 >= 0; // open: assertion
        double ratio = n / (double) n;
        assert ratio == ratio; // open: assertion
        assert (int) (n / 512.0) == 0;
    }
}
