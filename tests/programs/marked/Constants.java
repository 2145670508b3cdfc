// check:
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

public class Constants {
    static long ways(int steps) {
        return steps < 2 ? 1 : ways(steps - 1) + ways(steps - 2);
    }

    public static void main(String[] args) {
        Random random = new Random();
        Matcher port = Pattern.compile("(\\w+):(\\d+)").matcher("web:80 db:5432");
        StringBuilder found = new StringBuilder();
        while (port.find()) {
            found.insert(0, port.group(2)).insert(0, ',');
        }
        assert found.toString().equals(",5432,80"); // by: paths
        assert ways(random.nextInt(60)) > 0; // by: paths
        String own = new String("ticket");
        switch (random.nextInt(4)) {
            case 0 -> { assert own.trim() != own; } // open: assertion
            case 1 -> { assert own.toUpperCase().equals("TICKET"); } // open: assertion
            case 2 -> found.append(random.nextInt()).charAt(8);
            default -> found.charAt(8); // open: library
        }
    }
}
