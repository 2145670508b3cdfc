// live: 1
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;

public class ObjectInvariants {
    static int margin;

    /** With a margin of 0, a window would be empty. */
    static final class Window {
        int from, to;

        Window(int start) {
            from = start;
            to = start + margin;
        }

        synchronized void slide() {
            if (to < 1000) {
                from += 5;
                to += 5;
            }
        }

        synchronized int share(int load) {
            return load / (to - from); // by: class-invariants
        }
    }

    /** Tells a listener while it is half changed. */
    static final class Span {
        int from, to = 1;

        void slide(Runnable listener) {
            if (to < 1000) {
                from++;
                listener.run();
                to++;
            }
        }

        int share(int load) {
            return load / (to - from); // open: division
        }
    }

    /** Throws while it is half changed. */
    static final class Stretch {
        int from, to = 1;

        void slide(int by) throws IOException {
            if (to < 1000) {
                from++;
                System.in.read();
                to++;
            }
        }

        int share(int load) {
            return load / (to - from); // open: division
        }
    }

    public static void main(String[] args) throws IOException {
        margin = Integer.parseInt(args[0]);
        List<Window> windows = new ArrayList<>(List.of(new Window(3)));
        List<Span> spans = new ArrayList<>(List.of(new Span(), new Span()));
        List<Stretch> stretches = new ArrayList<>(List.of(new Stretch(), new Stretch()));
        System.out.println("READY");
        for (int request; (request = System.in.read()) >= 0; ) {
            windows.add(new Window(request));
            for (Window window : windows) {
                new Thread(window::slide).start();
                window.share(request);
            }
            for (Span span : spans) {
                span.slide(() -> span.share(1));
            }
            for (Stretch stretch : stretches) {
                try {
                    stretch.slide(request);
                } catch (IOException e) {
                    stretch.share(1);
                }
            }
        }
    }
}
