// live:
// A call that has got as far as a callback may return what no later call could.
public class CallInProgress {
    static boolean isAsked;

    static class Subject {
        public int ask() {
            if (isAsked) return 1;
            isAsked = true;
            System.out.println("READY");
            try {
                return System.in.read();
            } catch (java.io.IOException e) {
                return 1;
            }
        }
    }

    public static void main(String[] args) throws Throwable {
        var type = java.lang.invoke.MethodType.methodType(int.class);
        var handle = java.lang.invoke.MethodHandles.lookup().findVirtual(Subject.class, "ask", type);
        int code = (int) handle.invoke(new Subject()); // open: library
        System.exit(10 / code); // open: division
    }
}
