import java.lang.invoke.MethodType;
import java.lang.reflect.*;
import java.nio.Buffer;
import java.nio.file.*;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * Runs sequences by reflection, so that trying one costs no compilation. The file has one on each line: steps with
 * commas between them. A step is a seed, or a method and its arguments; `s3` is a seed and `v3` a step's result.
 * For each that runs to its end, it prints its number, the class of each result, and what the last step showed.
 */
@SuppressWarnings("rawtypes")
public class Explorer {
    static final Map<String, Executable> METHODS = new ConcurrentHashMap<>();
    static final AtomicInteger NEXT = new AtomicInteger();
    static final int MAX_POLLS = 700;
    static final String RESUME = "resume at ";
    static volatile Thread worker;

    final Probe probe = new Probe();
    final List<Object> values = new ArrayList<>();
    final List<String> classes = new ArrayList<>(), facts = new ArrayList<>();

    public static void main(String[] args) throws Exception {
        List<String> lines = Files.readAllLines(Path.of(args[0]));
        NEXT.set(Integer.parseInt(args[1]));
        do {
            // A sequence that blocks is left behind on its thread.
            worker = new Thread(() -> work(lines));
            worker.setDaemon(true);
            worker.start();
            for (int seen = -1, current = -1, polls = 0; worker.isAlive(); ) {
                worker.join(2);
                polls = current == (current = NEXT.get()) ? polls + 1 : 0;
                if (polls > MAX_POLLS) { // A callback has tied a structure into a loop. Only a new JVM ends that.
                    System.err.print("\n" + RESUME + current);
                    Runtime.getRuntime().halt(0);
                }
                int waitingAt = worker.getState().name().endsWith("WAITING") ? NEXT.get() : -1;
                if (waitingAt >= 0 && waitingAt == seen) {
                    break;
                }
                seen = waitingAt;
            }
        } while (NEXT.get() < lines.size());
        System.out.flush();
        Runtime.getRuntime().halt(0);
    }

    static void work(List<String> lines) {
        for (int number; Thread.currentThread() == worker && (number = NEXT.getAndIncrement()) < lines.size(); ) {
            Explorer run = new Explorer();
            try {
                String[] steps = lines.get(number).split(",");
                for (int i = 0; i < steps.length; i++) {
                    run.step(steps[i].split(" "), i == steps.length - 1);
                }
                System.out.println(number + "\t" + String.join(" ", run.classes) + "\t" + String.join("\t", run.facts));
            } catch (Exception | VirtualMachineError unfit) {
                // An earlier result is not what the sequence was built for, or the VM has failed.
            }
            for (Object value : run.values) {
                if (value instanceof ExecutorService pool) pool.shutdownNow();
                if (value instanceof Timer timer) timer.cancel();
            }
        }
    }

    Object operand(String word) throws Exception {
        int index = Integer.parseInt(word.substring(1));
        if (word.startsWith("v") && !classes.get(index).contains(".") && !classes.get(index).matches("[\\[PS].*")) {
            throw new IllegalStateException("no object");
        }
        return word.startsWith("s") ? Seeds.make(index, probe) : values.get(index);
    }

    static Executable resolve(String name) throws ReflectiveOperationException {
        String[] parts = name.split(":");
        Class<?> owner = Class.forName(parts[0].replace('/', '.'));
        Class<?>[] types = MethodType.fromMethodDescriptorString(parts[2], null).parameterArray();
        return parts[1].equals("<init>") ? owner.getConstructor(types) : owner.getMethod(parts[1], types);
    }

    void step(String[] words, boolean isLast) throws Exception {
        if (words.length == 1) {
            keep(operand(words[0]));
            return;
        }
        if (!METHODS.containsKey(words[0])) {
            METHODS.put(words[0], resolve(words[0]));
        }
        Executable method = METHODS.get(words[0]);
        List<Object> arguments = new ArrayList<>();
        for (int i = 2; i < words.length; i++) {
            arguments.add(operand(words[i]));
        }
        Object receiver = arguments.size() > method.getParameterCount() ? arguments.remove(0) : null;
        Set<String> before = isLast ? states() : null;
        probe.subject = isLast ? receiver : null;
        probe.armed = isLast;
        Object result = null;
        Throwable thrown = null;
        try {
            if (words[1].equals("interrupted")) Thread.currentThread().interrupt();
            Object[] array = arguments.toArray();
            result = method instanceof Method m ? m.invoke(receiver, array) : ((Constructor) method).newInstance(array);
        } catch (InvocationTargetException e) {
            thrown = e.getCause();
        } finally {
            Thread.interrupted();
            probe.armed = false;
        }
        if (thrown instanceof VirtualMachineError error) {
            throw error;
        }
        Class<?> type = method instanceof Method m ? m.getReturnType() : Object.class;
        if (isLast) {
            if (thrown != null) noteException(thrown);
            else if (type != void.class) noteResult(result, type, receiver);
            noteEffects(before, receiver, thrown == null ? "change " : "half-done ");
        }
        keep(type.isPrimitive() ? null : result);
        if (thrown != null) classes.set(classes.size() - 1, "threw");
    }

    void keep(Object value) {
        values.add(value);
        classes.add(value == null ? "null" : value.getClass().getName());
    }

    // Each fact is a topic and a Java condition that holds after the last step, on its result `r` or exception `e`.

    void noteException(Throwable thrown) {
        Class<?> type = thrown.getClass();
        while (!Modifier.isPublic(type.getModifiers())) type = type.getSuperclass();
        boolean isFromCallback = Arrays.stream(thrown.getStackTrace()).anyMatch(f -> f.getClassName().equals("Probe"));
        boolean isError = thrown instanceof RuntimeException || thrown instanceof Error || thrown instanceof Probe.Handed;
        facts.add((isError && !isFromCallback ? "error" : isFromCallback ? "passed-on" : "checked") + " e instanceof " + type.getCanonicalName());
    }

    void noteResult(Object result, Class<?> type, Object receiver) {
        if (type.isPrimitive()) {
            String literal = result instanceof Character c ? "" + (int) c : result + (type == long.class ? "L" : "");
            if (type != float.class && type != double.class) facts.add("result r == " + literal);
            return;
        }
        facts.add("result r " + kind(result));
        for (int i = 0; i < values.size(); i++) {
            boolean isRoutine = result == receiver || result instanceof Number || result instanceof Object[];
            if (result != null && result == values.get(i)) facts.add((isRoutine ? "result" : "identity") + " r == v" + i);
        }
        state("r", result).forEach(fact -> facts.add("result " + fact));
    }

    void noteEffects(Set<String> before, Object receiver, String change) {
        if (probe.last != 0) facts.add("callback p.first == " + probe.first + " && p.last == " + probe.last);
        if (probe.seenSize >= 0) {
            boolean isOld = before.stream().anyMatch(fact -> fact.endsWith(".size() == " + probe.seenSize));
            facts.add((isOld ? "same" : "half-way") + " p.seenSize == " + probe.seenSize);
        }
        for (int i = 0; i < values.size(); i++) {
            boolean isReceiver = values.get(i) == receiver;
            for (String fact : state("v" + i, values.get(i))) {
                if (!before.contains(fact)) facts.add((isReceiver ? change : "other-owner ") + fact);
                else if (isReceiver) facts.add("same " + fact);
            }
        }
    }

    Set<String> states() {
        Set<String> facts = new HashSet<>();
        for (int i = 0; i < values.size(); i++) {
            facts.addAll(state("v" + i, values.get(i)));
        }
        return facts;
    }

    static String kind(Object value) {
        if (value == null) return "== null";
        boolean isNamed = value instanceof String || value instanceof Integer || value instanceof Probe.Key;
        return "instanceof " + (isNamed ? value.getClass().getCanonicalName() : "Object");
    }

    static List<String> state(String name, Object value) {
        List<String> facts = new ArrayList<>();
        try {
            if (value instanceof Collection c) facts.add("((Collection) " + name + ").size() == " + c.size());
            if (value instanceof Map m) facts.add("((Map) " + name + ").size() == " + m.size());
            if (value instanceof Map m) facts.add("((Map) " + name + ").get(\"a\") " + kind(m.get("a")));
            if (value instanceof List l) facts.add("((List) " + name + ").get(0) " + kind(l.get(0)));
            if (value instanceof Map.Entry e) facts.add("((Map.Entry) " + name + ").getValue() " + kind(e.getValue()));
            if (value instanceof CharSequence s) facts.add("((CharSequence) " + name + ").length() == " + s.length());
            if (value instanceof Buffer b) facts.add("((java.nio.Buffer) " + name + ").remaining() == " + b.remaining());
            if (value instanceof AtomicInteger a) facts.add("((Number) " + name + ").intValue() == " + a.get());
            if (value instanceof byte[] a) facts.add("((byte[]) " + name + ")[0] == " + a[0]);
            if (value instanceof char[] a) facts.add("((char[]) " + name + ")[0] == " + (int) a[0]);
            if (value instanceof Object[] a) facts.add("((Object[]) " + name + ")[0] " + kind(a[0]));
        } catch (RuntimeException refused) {
            // It is empty, or a view that is out of date.
        }
        return facts;
    }
}
