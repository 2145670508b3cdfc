// live:
import java.util.*;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;

public class LiveCollections {
    enum Tier { FREE, PAID, STAFF }

    static final Map<String, Integer> SETTINGS = new HashMap<>(Map.of("size", 8, "spare", 0));
    static final Map<Tier, Integer> QUOTAS = new TreeMap<>(Map.of(Tier.FREE, 1, Tier.PAID, 9));
    static final Map<String, String> SESSIONS = new ConcurrentHashMap<>(Map.of("root", "x"));
    static final List<Integer> WEIGHTS = List.of(1, 2, 3);
    static final List<Integer> HISTORY = new ArrayList<>(List.of(4));

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        for (int weight : HISTORY) {
            int n = System.in.read();
            System.out.println(n / weight / SETTINGS.get("size") / QUOTAS.get(Tier.PAID) / WEIGHTS.get(n & 1));
            System.out.println(WEIGHTS.stream().filter(w -> w > n).map(w -> 6 / w).collect(Collectors.toList()));
            switch (n) {
                case 0 -> System.out.println(n / SETTINGS.get("spare")); // open: division
                case 1 -> System.out.println(n / QUOTAS.get(Tier.STAFF)); // open: null
                case 2 -> WEIGHTS.get(3); // open: library
                case 3 -> SESSIONS.remove("root");
                case 4 -> SESSIONS.get("root").length(); // open: null
                default -> System.out.println(SESSIONS.containsKey("root") ? SESSIONS.get("root").length() : 0);
            }
        }
        List<Integer> copy = new LinkedList<>(WEIGHTS);
        for (int weight : copy) { // open: library
            copy.remove((Integer) weight);
        }
    }
}
