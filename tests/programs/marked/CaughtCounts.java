// check: --caught --ignore=null
public class CaughtCounts {
    public static void main(String[] args) throws Exception {
        try {
            System.out.println(1 / System.in.read()); // open: division
            System.out.println((args.length > 0 ? null : "x").length());
        } catch (RuntimeException e) {
            System.out.println("caught");
        }
    }
}
