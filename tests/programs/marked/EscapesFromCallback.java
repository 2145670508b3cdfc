// live: --check=division
// The callback has begun before the snapshot. What it goes on to return is the library's.
import java.util.IdentityHashMap;
import java.util.Map;

public class EscapesFromCallback {
    static int[] last = {1};

    static int[] make() {
        System.out.println("READY");
        try {
            System.in.read();
        } catch (java.io.IOException e) {
            return null;
        }
        return last = new int[] {1};
    }

    public static void main(String[] args) {
        Map<String, int[]> map = new IdentityHashMap<>();
        map.computeIfAbsent("", key -> make());
        map.get("")[0] = 0;
        System.out.println(1 / last[0]); // open: division
    }
}
