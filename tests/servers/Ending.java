import java.lang.management.ManagementFactory;
import java.util.ArrayList;
import java.util.List;

/** Ends in the way that its argument names. */
public class Ending {
    static class FailsEarly {
        static int parts = 1 / Integer.getInteger("parts", 0);

        public static void main(String[] args) {}
    }

    static void fail() {
        throw new IllegalStateException("on purpose");
    }

    public static void main(String[] args) throws Exception {
        Runtime.getRuntime().addShutdownHook(new Thread(() -> System.err.println("hook")));
        Thread main = Thread.currentThread();
        switch (args[0]) {
            case "exit" -> System.exit(3);
            case "halt" -> Runtime.getRuntime().halt(4);
            case "throw" -> fail();
            case "handle" -> {
                Thread.setDefaultUncaughtExceptionHandler((thread, e) -> System.out.println(thread.getName() + e));
                fail();
            }
            case "linger" -> new Thread(() -> {
                try {
                    main.join();
                } catch (InterruptedException e) {
                    return;
                }
                System.out.println("after main");
                fail();
            }).start();
            case "copy" -> System.in.transferTo(System.out);
            case "clone" -> {
                List<String> command = new ArrayList<>(List.of(ProcessHandle.current().info().command().get()));
                command.addAll(ManagementFactory.getRuntimeMXBean().getInputArguments());
                command.addAll(List.of("-cp", System.getProperty("java.class.path"), "Ending", "exit"));
                System.out.println(new ProcessBuilder(command).inheritIO().start().waitFor());
            }
            default -> {
                System.out.println("READY");
                while (System.in.read() >= 0) System.out.println("line");
                System.err.println("output failed: " + System.out.checkError());
            }
        }
        System.out.flush();
    }
}
