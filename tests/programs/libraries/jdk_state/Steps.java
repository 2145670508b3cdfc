/** Waits for the snapshot, and reports the failure of a step without ending the program. */
final class Steps {
    interface Step {
        void run() throws Throwable;
    }

    static void await() throws java.io.IOException {
        System.out.println("READY");
        System.in.read();
    }

    static void attempt(Step step) {
        try {
            step.run();
        } catch (Throwable failure) {
            failure.printStackTrace();
        }
    }
}
