// live:
public class OtherThreads {
    static int shared = 1;
    static int own = 1;
    static int atExit = 1;

    static void meddle() {
        try {
            Thread.sleep(100_000);
        } catch (InterruptedException e) {
            shared = 0;
        }
    }

    public static void main(String[] args) throws Exception {
        Thread meddler = new Thread(OtherThreads::meddle);
        meddler.setDaemon(true);
        meddler.start();
        new Thread(() -> own = 0);
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.out.println(1 / atExit))); // open: division
        System.out.println("READY");
        int n = System.in.read();
        shared = 1;
        own = 1;
        System.out.println(1 / own);
        System.out.println(1 / shared); // open: division
        own = atExit = 0;
        new Thread(() -> System.out.println(1 / n)).start(); // open: division
    }
}
