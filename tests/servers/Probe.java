import java.nio.file.Files;
import java.nio.file.Path;
import java.util.TreeMap;
import java.util.TreeSet;

/** Prints all that it can see of how it was started, in ASCII. */
public class Probe {
    static void show(String key, Object value) {
        StringBuilder line = new StringBuilder(key).append('=');
        for (char c : String.valueOf(value).toCharArray()) {
            line.append(c < ' ' || c > '~' ? String.format("\\u%04x", (int) c) : c);
        }
        System.out.println(line);
    }

    static int depth(int frames) {
        try {
            return depth(frames + 1);
        } catch (StackOverflowError e) {
            return frames;
        }
    }

    public static void main(String[] args) throws Exception {
        for (String argument : args) show("argument", argument);
        new TreeMap<>(System.getProperties()).forEach((key, value) -> show(key.toString(), value));
        new TreeMap<>(System.getenv()).forEach((key, value) -> show("$" + key, value));
        TreeSet<String> threads = new TreeSet<>();
        for (Thread thread : Thread.getAllStackTraces().keySet()) threads.add(thread.getName());
        show("threads", threads + " " + Thread.activeCount() + " " + new Thread().getName());
        show("frames", new Throwable().getStackTrace().length);
        show("executable", ProcessHandle.current().info().command());
        show("assertions", Probe.class.desiredAssertionStatus());
        show("lang is open", String.class.getModule().isOpen("java.lang", Probe.class.getModule()));
        show("heap", Runtime.getRuntime().maxMemory());
        show("deep stack", Boolean.getBoolean("measure.stack") && depth(0) > 200_000);
        for (String line : Files.readAllLines(Path.of("/proc/self/status"))) {
            if (line.matches("(Sig(Ign|Cgt|Blk)|Umask).*")) show("status", line);
        }
        Process child = new ProcessBuilder("ls", "/proc/self/fd").start();
        show("child's descriptors", new String(child.getInputStream().readAllBytes()));
        try {
            show("edition", Class.forName("Edition").getField("NAME").get(null));
        } catch (ClassNotFoundException e) {
            show("edition", "none");
        }
    }
}
