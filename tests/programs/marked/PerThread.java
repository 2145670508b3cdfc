// check:
// live:
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;

/** What only a thread local holds is its thread's own. */
public class PerThread {
    static class Cell {
        String text;
        Cell part;
        final StringBuilder log = new StringBuilder();
    }

    static final ExecutorService POOL = Executors.newFixedThreadPool(2);
    static final ThreadLocal<Cell> OWN = ThreadLocal.withInitial(() -> new Cell());
    static final ThreadLocal<Cell> OVERRIDDEN = new ThreadLocal<>() {
        @Override
        protected Cell initialValue() {
            return new Cell();
        }
    };
    static final ThreadLocal<Cell> CACHED = ThreadLocal.withInitial(PerThread::cached);
    static final ThreadLocal<Cell> LEAKED = ThreadLocal.withInitial(() -> new Cell());
    static final ThreadLocal<Cell> HANDED_ON = ThreadLocal.withInitial(() -> new Cell());
    static final ThreadLocal<Cell> GIVEN = new ThreadLocal<>();
    static final ThreadLocal<Cell> LEFT_BEHIND = new ThreadLocal<>();
    static final ThreadLocal<Cell> WITH_SHARED_PART = ThreadLocal.withInitial(() -> new Cell());
    static Cell cache, last;

    static Cell cached() {
        Cell found = cache;
        if (found == null) {
            found = new Cell();
            cache = found;
        }
        return found;
    }

    static void own(Cell cell) {
        if (cell.text != null) {
            cell.log.append(cell.text.length());
        }
        cell.text = System.getenv("TEXT");
    }

    static void fromSharingSupplier() {
        Cell cell = CACHED.get();
        if (cell.text != null) {
            cell.text.length(); // open: null
        }
        cell.text = System.getenv("TEXT");
    }

    static void leaked() {
        Cell cell = LEAKED.get(), other = last;
        last = cell;
        if (other != null) {
            other.text = System.getenv("TEXT");
        }
        if (cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void handedOn() {
        Cell kept = HANDED_ON.get();
        if (kept.text != null) {
            kept.text.length(); // open: null
        }
    }

    static void handOn() {
        Cell given = HANDED_ON.get();
        new Thread(() -> given.text = System.getenv("TEXT")).start();
    }

    static void givenToAll(Cell shared) {
        GIVEN.set(shared);
        Cell cell = GIVEN.get();
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
        if (cell != null) {
            cell.text = System.getenv("TEXT");
        }
    }

    static void leftBehind() {
        Cell cell = LEFT_BEHIND.get();
        if (cell != null) {
            if (cell.text != null) {
                cell.text.length(); // open: null
            }
            cell.text = System.getenv("TEXT");
        }
    }

    static void sharedPart() {
        Cell part = WITH_SHARED_PART.get().part;
        if (part != null) {
            if (part.text != null) {
                part.text.length(); // open: null
            }
            part.text = System.getenv("TEXT");
        }
    }

    public static void main(String[] args) throws Exception {
        Cell shared = new Cell(), part = new Cell();
        for (int worker = 0; worker < 2; worker++) { // Each leaves its cells in the snapshot.
            POOL.submit(() -> {
                own(OWN.get());
                LEFT_BEHIND.set(shared);
                WITH_SHARED_PART.get().part = part;
            }).get();
        }
        System.out.println("READY");
        while (System.in.read() >= 0) {
            POOL.execute(() -> own(OWN.get()));
            POOL.submit(() -> own(OVERRIDDEN.get()));
            POOL.execute(PerThread::fromSharingSupplier);
            POOL.execute(PerThread::leaked);
            POOL.execute(PerThread::handOn);
            POOL.execute(PerThread::handedOn);
            Cell given = new Cell();
            POOL.execute(() -> givenToAll(given));
            POOL.execute(() -> givenToAll(given));
            POOL.execute(PerThread::leftBehind);
            POOL.execute(PerThread::sharedPart);
        }
    }
}
