// check:
// A change that keeps a buffer's length can still widen its characters while a builder copies them.
public class AppendedBuffer {
    public static void main(String[] args) {
        StringBuffer shared = new StringBuffer("abc"), own = new StringBuffer("abc");
        own.setCharAt(0, 'x');
        new Thread(() -> shared.setCharAt(0, '\u20ac')).start();
        new StringBuilder().append(own);
        new StringBuilder().append(shared); // open: library
    }
}
