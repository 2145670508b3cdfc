// check:
import java.io.IOException;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** In each method a second thread can clear a cell's text between the test and the use. */
public class NotHandedOver {
    static final ExecutorService POOL = Executors.newCachedThreadPool();
    static final ScheduledExecutorService TIMER = Executors.newScheduledThreadPool(1);
    static final BlockingQueue<Cell> PEEKED = new LinkedBlockingQueue<>(), WRITTEN = new LinkedBlockingQueue<>();
    static Cell registered = new Cell(), mailbox = new Cell();
    static Holder registeredHolder = new Holder(new Cell());

    static class Cell {
        String text = "text";
        Cell next;
    }

    record Holder(Cell cell) {}

    static class Parcel extends Exception {
        final Cell cell;

        Parcel(Cell cell) {
            this.cell = cell;
        }
    }

    static void clear(Cell cell) {
        if (cell != null) {
            cell.text = null;
        }
    }

    static Runnable taskOf(Cell cell, Consumer<Cell> action) {
        return () -> action.accept(cell);
    }

    static Cell started(Cell cell, Consumer<Cell> action) {
        POOL.execute(() -> action.accept(cell));
        return cell;
    }

    static void launchAndFail(Runnable task) throws IOException {
        POOL.execute(task);
        throw new IOException();
    }

    static void writtenLater() {
        Cell cell = new Cell();
        new Thread(() -> useWrittenLater(cell)).start();
        cell.text = null;
    }

    static void useWrittenLater(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void startedInCallee() {
        Cell cell = new Cell();
        POOL.execute(() -> useStartedInCallee(cell));
        cell.text = null;
    }

    static void useStartedInCallee(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void returned() {
        started(new Cell(), cell -> useReturned(cell)).text = null;
    }

    static void useReturned(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void twice() {
        Cell cell = new Cell();
        Runnable task = () -> useTwice(cell);
        POOL.execute(task);
        POOL.submit(task);
    }

    static void useTwice(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
            cell.text = null;
        }
    }

    static void inLoop() {
        Cell cell = new Cell();
        for (int i = 0; i < 2; i++) {
            POOL.execute(() -> useInLoop(cell));
        }
    }

    static void useInLoop(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
            cell.text = null;
        }
    }

    static void sharedPart() {
        Cell part = new Cell();
        Cell[] pair = new Cell[2];
        for (int i = 0; i < 2; i++) {
            pair[i] = new Cell();
            pair[i].next = part;
        }
        for (Cell each : pair) {
            if (each != null && each.next instanceof Cell) {
                Cell shared = each.next;
                if (shared != null) {
                    POOL.execute(() -> useSharedPart(shared));
                }
            }
        }
    }

    static void useSharedPart(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
            cell.text = null;
        }
    }

    static void keptInField() {
        Holder holder = new Holder(new Cell());
        POOL.execute(taskOf(holder.cell, cell -> useKeptInField(cell)));
        holder.cell.text = null;
    }

    static void useKeptInField(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void keptInArray() {
        Cell[][] grid = new Cell[1][1];
        grid[0][0] = new Cell();
        POOL.execute(taskOf(grid[0][0], cell -> useKeptInArray(cell)));
        clear(grid[0][0]);
    }

    static void useKeptInArray(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void cloned() {
        Cell[] cells = {new Cell()};
        Cell[] copy = cells.clone();
        POOL.execute(taskOf(cells[0], cell -> useCloned(cell)));
        clear(copy[0]);
    }

    static void useCloned(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void inRegistry() {
        Cell cell = new Cell();
        registered = cell;
        POOL.execute(() -> useInRegistry(cell));
        POOL.execute(() -> clear(registered));
    }

    static void useInRegistry(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void partInRegistry() {
        Holder holder = new Holder(new Cell());
        registeredHolder = holder;
        POOL.execute(() -> usePartInRegistry(holder.cell));
        POOL.execute(() -> clear(registeredHolder.cell));
    }

    static void usePartInRegistry(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void planted() {
        Cell outer = new Cell();
        mailbox = outer;
        POOL.execute(taskOf(outer, cell -> usePlanted(cell.next)));
        Cell planted = new Cell();
        mailbox.next = planted;
        planted.text = null;
    }

    static void usePlanted(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void inHandler() {
        Cell cell = new Cell();
        try {
            launchAndFail(() -> useInHandler(cell));
        } catch (IOException e) {
            cell.text = null;
        }
    }

    static void useInHandler(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void thrown() {
        try {
            Cell cell = new Cell();
            Parcel parcel = new Parcel(cell);
            POOL.execute(() -> useThrown(cell));
            throw parcel;
        } catch (Parcel parcel) {
            parcel.cell.text = null;
        }
    }

    static void useThrown(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void periodic() {
        Cell cell = new Cell();
        TIMER.scheduleAtFixedRate(() -> POOL.execute(() -> usePeriodic(cell)), 0, 1, TimeUnit.MILLISECONDS);
    }

    static void usePeriodic(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
            cell.text = null;
        }
    }

    static void passedOn() {
        Cell cell = new Cell();
        POOL.execute(() -> {
            POOL.execute(() -> cell.text = null);
            usePassedOn(cell);
        });
    }

    static void usePassedOn(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void queuedTwice() {
        BlockingQueue<Cell> queue = new LinkedBlockingQueue<>();
        Cell cell = new Cell();
        queue.offer(cell);
        queue.offer(cell);
        for (int i = 0; i < 2; i++) {
            POOL.execute(() -> useQueuedTwice(queue.poll()));
        }
    }

    static void useQueuedTwice(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
            cell.text = null;
        }
    }

    static void peekedAt() {
        PEEKED.offer(new Cell());
        POOL.execute(() -> usePeekedAt(PEEKED.poll()));
        POOL.execute(() -> clear(PEEKED.peek()));
    }

    static void usePeekedAt(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    static void writtenInQueue() {
        Cell cell = new Cell();
        WRITTEN.offer(cell);
        POOL.execute(() -> useWrittenInQueue(WRITTEN.poll()));
        cell.text = null;
    }

    static void useWrittenInQueue(Cell cell) {
        if (cell != null && cell.text != null) {
            cell.text.length(); // open: null
        }
    }

    public static void main(String[] args) {
        writtenLater();
        startedInCallee();
        returned();
        twice();
        inLoop();
        sharedPart();
        keptInField();
        keptInArray();
        cloned();
        inRegistry();
        partInRegistry();
        planted();
        inHandler();
        thrown();
        periodic();
        passedOn();
        queuedTwice();
        peekedAt();
        writtenInQueue();
    }
}
