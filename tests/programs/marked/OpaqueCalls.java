// live: --ignore=library,null
import java.nio.IntBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

public class OpaqueCalls {
    static final int[] WRAPPED = {1};
    static int setting = 1;
    static int untouched = 1;

    static final class Task implements Supplier<String> {
        @Override
        public String get() {
            setting = 0;
            return "";
        }
    }

    public static void main(String[] args) throws Exception {
        IntBuffer view = IntBuffer.wrap(WRAPPED);
        CompletableFuture<String> later = new CompletableFuture<>();
        Task task = new Task();
        System.out.println("READY");
        view.put(System.in.read());
        later.completeAsync(task);
        System.out.println(1 / WRAPPED[0]); // open: division
        System.out.println(1 / setting); // open: division
        System.out.println(1 / untouched);
    }
}
