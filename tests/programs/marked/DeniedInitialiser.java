// check: -Djava.security.manager=allow
// before-release: 24
// An initialiser that could be run ahead of time is denied what it asks, once a security manager is installed.
public class DeniedInitialiser {
    static class Paths {
        static final boolean EXISTS = new java.io.File("settings").exists(); // open: library
    }

    @SuppressWarnings("removal")
    public static void main(String[] args) {
        try {
            System.setSecurityManager(new SecurityManager());
        } catch (Throwable e) {
            return;
        }
        boolean exists = Paths.EXISTS;
    }
}
