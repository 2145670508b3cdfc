import java.io.BufferedReader;
import java.io.InputStreamReader;

/** Answers each line with the sum of two numbers, one from a thread of its own. It can fail until it has read "safe". */
public class Busy {
    static final String SECRET = System.getProperty("secret", "none");
    static final int PIN = Integer.getInteger("pin", 1);
    static int parts = 1;

    static int onAnotherThread(int n) throws InterruptedException {
        int[] result = {0};
        Thread helper = new Thread(() -> result[0] = n, SECRET);
        helper.start();
        helper.join();
        return result[0];
    }

    public static void main(String[] args) throws Exception {
        BufferedReader in = new BufferedReader(new InputStreamReader(System.in));
        System.out.println("READY");
        for (String line; (line = in.readLine()) != null && !line.equals("safe"); ) {
            int n = line.length();
            System.out.println(line.equals(SECRET) ? PIN / (n - 99) : 60 / n + onAnotherThread(n));
        }
        System.out.println("SAFE");
        while (System.in.read() >= 0) continue;
    }
}
