// live: --check=division,bounds
// blind: BesideBlindSpot.main(BesideBlindSpot.java:24): BesideBlindSpot.elsewhere is a native method
public class BesideBlindSpot {
    static int setting = 1;

    static native void elsewhere();

    static int neverCalled(int[] items, int n) {
        int sum = 0;
        for (int i = 0; i < items.length; i++) {
            sum += items[i];
        }
        if (n >= 0 && n + 1 < items.length && n < 99) {
            sum += items[n + 1];
        }
        return n == 0 ? sum / items.length : sum / n; // open: division
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int n = System.in.read();
        System.out.println(n / setting); // open: division
        if (n > 0) {
            elsewhere();
        }
    }
}
