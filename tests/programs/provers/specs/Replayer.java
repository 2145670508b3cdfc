import java.lang.reflect.*;
import java.util.*;

/**
 * Builds the heap of a counterexample on a real JVM, calls the method, and prints what the script asks about.
 * A script is lines of words. An object has a name with a `#` in it; a place is a field or an index.
 */
public class Replayer {
    private static final Map<String, Object> objects = new HashMap<>();

    public static void main(String[] args) throws Exception {
        Field theUnsafe = sun.misc.Unsafe.class.getDeclaredField("theUnsafe");
        theUnsafe.setAccessible(true);
        sun.misc.Unsafe unsafe = (sun.misc.Unsafe) theUnsafe.get(null);
        Scanner script = new Scanner(System.in);
        while (script.hasNextLine()) {
            String[] words = script.nextLine().split(" ");
            switch (words[0]) {
                case "object" -> objects.put(words[1], unsafe.allocateInstance(type(words[2])));
                case "array" -> objects.put(words[1], Array.newInstance(type(words[2]), Integer.parseInt(words[3])));
                case "set" -> set(words[1], words[2], words[3]);
                case "call" -> call(words);
                case "name" -> objects.put(words[1], get(words[2], words[3]));
                case "get" -> System.out.println(show(get(words[1], words[2])));
                default -> objects.clear();
            }
            System.out.flush();
        }
    }

    private static Class<?> type(String name) throws Exception {
        return name.equals("int") ? int.class : Class.forName(name);
    }

    private static Field field(String owner, String name) throws Exception {
        Class<?> type = owner.contains("#") ? objects.get(owner).getClass() : type(owner);
        while (Arrays.stream(type.getDeclaredFields()).noneMatch(each -> each.getName().equals(name))) {
            type = type.getSuperclass();
        }
        Field field = type.getDeclaredField(name);
        field.setAccessible(true);
        return field;
    }

    private static Object parse(String word, Class<?> type) {
        if (!type.isPrimitive()) return objects.get(word);
        if (type == boolean.class) return word.equals("true");
        long number = Long.parseLong(word);
        if (type == long.class) return number;
        if (type == char.class) return (char) number;
        if (type == byte.class) return (byte) number;
        return (int) number;
    }

    private static void set(String owner, String place, String word) throws Exception {
        Object object = objects.get(owner);
        if (Character.isDigit(place.charAt(0))) {
            Array.set(object, Integer.parseInt(place), parse(word, object.getClass().getComponentType()));
        } else {
            field(owner, place).set(object, parse(word, field(owner, place).getType()));
        }
    }

    private static Object get(String owner, String place) throws Exception {
        Object object = objects.get(owner);
        if (owner.equals("end")) return ((Map<?, ?>) object).get(place);
        if (Character.isDigit(place.charAt(0))) return Array.get(object, Integer.parseInt(place));
        return field(owner, place).get(object);
    }

    /** `call CLASS METHOD DESCRIPTOR RECEIVER ARGUMENT…` */
    private static void call(String[] words) throws Exception {
        Class<?>[] types = java.lang.invoke.MethodType.fromMethodDescriptorString(words[3], null).parameterArray();
        Method method = type(words[1]).getDeclaredMethod(words[2], types);
        method.setAccessible(true);
        Object[] arguments = new Object[types.length];
        Arrays.setAll(arguments, i -> parse(words[5 + i], types[i]));
        Map<String, Object> end = new HashMap<>();
        try {
            end.put("result", method.invoke(objects.get(words[4]), arguments));
        } catch (InvocationTargetException thrown) {
            end.put("thrown", thrown.getCause().getClass());
        }
        objects.put("end", end);
    }

    private static String show(Object value) {
        if (value instanceof Class<?> type) return type.getName();
        if (value == null || value instanceof Number || value instanceof Boolean) return String.valueOf(value);
        for (Map.Entry<String, Object> entry : objects.entrySet()) {
            if (entry.getValue() == value) return entry.getKey();
        }
        return "new";
    }
}
