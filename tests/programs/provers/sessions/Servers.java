import java.io.*;
import java.net.*;
import java.nio.ByteBuffer;
import java.nio.channels.*;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.*;
import java.util.concurrent.atomic.AtomicInteger;

// Each line that ends in FAILS must get a witness, and no other line may.
class Servers {
    static ServerSocket listen() throws IOException {
        ServerSocket listener = new ServerSocket(0, 50, InetAddress.getLoopbackAddress());
        System.out.println("READY " + listener.getLocalPort());
        return listener;
    }

    static BufferedReader lines(Socket socket) throws IOException {
        return new BufferedReader(new InputStreamReader(socket.getInputStream(), StandardCharsets.UTF_8));
    }
}

class ThreadEach extends Thread {
    enum Shelf { TOP, BOTTOM }

    static final Map<Shelf, Integer> STOCK = new HashMap<>();
    static final AtomicInteger VISITS = new AtomicInteger();
    final Socket socket;
    String user;

    ThreadEach(Socket socket) { this.socket = socket; }

    public void run() {
        try (socket; BufferedReader in = Servers.lines(socket); PrintWriter out = new PrintWriter(socket.getOutputStream())) {
            out.printf("visit %d from %s%n", VISITS.incrementAndGet(), socket.getRemoteSocketAddress());
            for (String line; (line = in.readLine()) != null; ) {
                String[] words = line.trim().split("\\s+");
                switch (words[0].toUpperCase(Locale.ROOT)) {
                    case "LOGIN" -> user = "guest";
                    case "TOP" -> out.println(STOCK.get(Shelf.TOP) + 1);
                    case "BOTTOM" -> out.println(STOCK.get(Shelf.BOTTOM) + 1); // FAILS
                    case "SAY" -> out.println(user == null ? "log in first" : words[1]); // FAILS
                    default -> out.println("what?");
                }
            }
        } catch (IOException e) { }
    }

    public static void main(String[] args) throws IOException {
        STOCK.put(Shelf.TOP, 3);
        ServerSocket listener = Servers.listen();
        while (true) new ThreadEach(listener.accept()).start();
    }
}

class Pooled {
    record Order(int kind, int count) { }

    static final int[] PRICES = {3, 5, 8};

    static int serve(Socket socket) throws IOException {
        try (socket) {
            DataInputStream in = new DataInputStream(new BufferedInputStream(socket.getInputStream()));
            if (in.readInt() != 0x52444453) return 0;
            Order order = new Order(in.readUnsignedByte(), in.readShort());
            if (order.kind() > PRICES.length) return 0;
            int price = PRICES[order.kind()]; // FAILS
            return price / (order.count() - 700); // FAILS
        }
    }

    public static void main(String[] args) throws IOException {
        ExecutorService pool = Executors.newFixedThreadPool(2);
        ServerSocket listener = Servers.listen();
        while (true) {
            Socket socket = listener.accept();
            pool.submit(() -> serve(socket));
        }
    }
}

class OwnWorkers {
    static final BlockingQueue<Socket> WAITING = new LinkedBlockingQueue<>();

    static void work() {
        while (true) {
            try (Socket socket = WAITING.take(); Scanner in = new Scanner(socket.getInputStream())) {
                Deque<Integer> stack = new ArrayDeque<>();
                while (in.hasNext()) {
                    if (in.hasNextInt()) stack.push(in.nextInt());
                    else if (in.next().equals("add") && !stack.isEmpty()) stack.push(stack.pop() + stack.pop()); // FAILS
                }
            } catch (IOException | InterruptedException e) { }
        }
    }

    public static void main(String[] args) throws IOException {
        for (int i = 0; i < 2; i++) new Thread(OwnWorkers::work).start();
        ServerSocket listener = Servers.listen();
        while (true) WAITING.add(listener.accept());
    }
}

class Monitored {
    static final List<Socket> WAITING = new LinkedList<>();

    static Socket next() throws InterruptedException {
        synchronized (WAITING) {
            while (WAITING.isEmpty()) WAITING.wait();
            return WAITING.remove(0);
        }
    }

    static void work() {
        while (true) {
            try (Socket socket = next()) {
                InputStream in = socket.getInputStream();
                byte[] buffer = new byte[100];
                if (in.read() != '!') continue;
                int count = in.read(buffer);
                if (count <= 0) continue;
                String text = new String(buffer, 0, count, StandardCharsets.ISO_8859_1);
                if (text.startsWith("key")) System.out.println(text.substring(0, text.indexOf('='))); // FAILS
            } catch (IOException | InterruptedException e) { }
        }
    }

    public static void main(String[] args) throws IOException {
        new Thread(Monitored::work).start();
        ServerSocket listener = Servers.listen();
        while (true) {
            Socket socket = listener.accept();
            synchronized (WAITING) {
                WAITING.add(socket);
                WAITING.notify();
            }
        }
    }
}

class Selecting {
    public static void main(String[] args) throws IOException {
        ByteBuffer shared = ByteBuffer.allocateDirect(32);
        Selector selector = Selector.open();
        ServerSocketChannel listener = ServerSocketChannel.open();
        listener.bind(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0)).configureBlocking(false);
        listener.register(selector, SelectionKey.OP_ACCEPT);
        System.out.println("READY " + listener.socket().getLocalPort());
        while (true) {
            selector.select();
            for (SelectionKey key : selector.selectedKeys()) {
                if (key.isAcceptable()) {
                    SocketChannel channel = listener.accept();
                    channel.configureBlocking(false).register(selector, SelectionKey.OP_READ, shared);
                    continue;
                }
                ByteBuffer buffer = (ByteBuffer) key.attachment();
                if (((SocketChannel) key.channel()).read(buffer) < 0) {
                    key.channel().close();
                } else if (buffer.flip().remaining() >= 2 && buffer.getShort() == 0x1234) {
                    System.out.println(buffer.getInt()); // FAILS
                }
                buffer.clear();
            }
            selector.selectedKeys().clear();
        }
    }
}

// Each of these could fail, but not by the client's bytes alone, or only with a secret.
class Unreliable {
    static String password;
    static volatile String greeting;

    static String afterASleep() {
        String[] box = new String[1];
        new Thread(() -> {
            for (int i = 0; i < 8; i++) java.util.concurrent.locks.LockSupport.parkNanos(1_000_000);
            box[0] = "ready";
        }).start();
        try { Thread.sleep(900); } catch (InterruptedException e) { }
        return box[0];
    }

    static void serve(Socket socket) {
        try (socket) {
            String seen = greeting, line = Servers.lines(socket).readLine();
            if (line == null) return;
            if (line.equals("race")) System.out.println(seen.length());
            if (line.equals("clock") && System.currentTimeMillis() % 2 == 0) throw new IllegalStateException();
            if (line.equals("dice") && new Random().nextInt(1000) > 0) throw new IllegalStateException();
            if (line.equals("name") && !Thread.currentThread().getName().contains("-")) throw new IllegalStateException();
            if (line.equals("file") && !new File("/").exists()) throw new IllegalStateException();
            if (line.equals("order") && Set.of(1, 2).iterator().next() == 1) throw new IllegalStateException();
            if (line.equals("same") && line.trim() != line) throw new IllegalStateException();
            if (line.equals("year")) Integer.parseInt(new java.text.SimpleDateFormat("yyyy").format(new Date()));
            if (line.equals("late")) System.out.println(afterASleep().length());
            if (line.equals(password)) throw new IllegalStateException();
            int same = 0;
            while (same < line.length() && same < password.length() && line.charAt(same) == password.charAt(same)) same++;
            if (same == password.length()) throw new IllegalStateException();
            if (line.equals("sure")) throw new IllegalStateException(); // FAILS
        } catch (IOException e) { }
    }

    public static void main(String[] args) throws IOException {
        password = args[0];
        ServerSocket listener = Servers.listen();
        while (true) {
            Socket socket = listener.accept();
            new Thread(() -> serve(socket)).start();
            greeting = "hello";
        }
    }
}

// The pool's one thread never gets to a client.
class Starved {
    public static void main(String[] args) throws IOException {
        ExecutorService pool = Executors.newSingleThreadExecutor();
        pool.submit(() -> new LinkedBlockingQueue<>().take());
        ServerSocket listener = Servers.listen();
        while (true) {
            Socket socket = listener.accept();
            pool.submit(() -> 1 / socket.getInputStream().read());
        }
    }
}
