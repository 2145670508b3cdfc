// live:
// Reflection that finds no code by name still initialises enums, and the JDK implements annotations.
import java.lang.annotation.Retention;
import java.lang.annotation.RetentionPolicy;

public class Introspected {
    static int byField = 1, byAnnotation = 1, untouched = 1;

    enum Colour {
        RED;

        static {
            byField = 0;
        }
    }

    enum Tier {
        GOLD;

        static {
            byAnnotation = 0;
        }
    }

    static class Plain {
        static {
            untouched = 0;
        }
    }

    @Retention(RetentionPolicy.RUNTIME)
    @interface Limit {
        Tier tier() default Tier.GOLD;

        long rate();
    }

    static class Account {
        @Limit(rate = 0)
        Colour[] colours;
        Plain plain;
    }

    public static void main(String[] args) throws Exception {
        System.out.println("READY");
        int code = System.in.read();
        long rate = 1;
        try {
            for (java.lang.reflect.Field field : Account.class.getDeclaredFields()) {
                rate = field.getAnnotation(Limit.class).rate();
                field.getType().getComponentType().getEnumConstants();
            }
        } catch (Throwable ignored) {
            code++;
        }
        if (code == 1) rate = 9 / rate; // open: division
        if (code == 2) rate = 9 / byField; // open: division
        if (code == 3) rate = 9 / byAnnotation; // open: division
        if (code == 4) rate = 9 / untouched;
    }
}
