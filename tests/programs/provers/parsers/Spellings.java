import java.util.Scanner;

public class Spellings {
    static void differ(String a, String b) {
        for (int round = 0; round < 2; round++) {
            if (!a.equals(b)) {
                throw new IllegalStateException(); // open: throw
            }
        }
    }

    public static void main(String[] args) {
        if (args.length == 2) {
            differ(args[0], args[1]);
        }
        Scanner in = new Scanner(System.in);
        while (in.hasNextLine()) { // open: library
            in.close();
        }
    }
}
