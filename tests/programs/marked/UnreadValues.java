// live:
// The array is longer than a snapshot reads. Two paths that differ only in what they took it to hold are not one.
public class UnreadValues {
    static final String[] NAMES = new String[5000];
    static final long[] TOTALS = new long[17000];

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int code = System.in.read();
        int seen = 0;
        if (TOTALS[3] == 0) seen = 0;
        if (NAMES[3] == null) seen = 0;
        for (int lap = 0; lap < 3; lap++) seen++;
        if (code == 1) seen /= TOTALS[3] == 0 ? 0 : 1; // open: division
        if (code == 2) seen /= TOTALS[3] == 0 ? 1 : 0; // open: division
        seen /= NAMES[3] == null ? 0 : 1; // open: division
    }
}
