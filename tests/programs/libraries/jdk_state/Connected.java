import com.sun.net.httpserver.Filter;
import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.ByteBuffer;
import java.nio.channels.*;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Live channels, keys, patterns and filters, each in a state that some call refuses. */
public class Connected {
    static final Logger LOG = Logger.getLogger("connected");
    static final Pattern RANGE = Pattern.compile("bytes=(\\d+)-(\\d+)?");
    static int zero;

    static final class Dividing extends Filter {
        @Override
        public void doFilter(HttpExchange exchange, Chain chain) throws IOException {
            Steps.attempt(() -> System.out.println(1 / zero)); // fails
            chain.doFilter(exchange); // safe
        }

        @Override
        public String description() {
            return "divides";
        }
    }

    static void keys(Selector selector, SelectionKey key) throws IOException {
        Steps.attempt(() -> key.interestOps(SelectionKey.OP_READ)); // fails
        Steps.attempt(() -> key.channel().configureBlocking(true)); // fails
        key.channel().close();
        Steps.attempt(() -> key.isAcceptable()); // fails
        selector.close();
        Steps.attempt(() -> selector.selectNow()); // fails
    }

    static void ranges(String text) {
        Steps.attempt(() -> RANGE.matcher(text).group(1)); // fails
        Matcher matcher = RANGE.matcher(text);
        if (matcher.matches()) {
            matcher.group(1).length(); // safe
        }
        Steps.attempt(() -> {
            Matcher again = RANGE.matcher(text);
            again.find();
            again.group(2).length(); // fails
        });
    }

    public static void main(String[] args) throws Exception {
        InetSocketAddress loopback = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
        Selector selector = Selector.open();
        ServerSocketChannel unbound = ServerSocketChannel.open(), listener = ServerSocketChannel.open().bind(loopback);
        SelectionKey key = listener.configureBlocking(false).register(selector, SelectionKey.OP_ACCEPT);
        SocketChannel idle = SocketChannel.open();
        HttpServer server = HttpServer.create(loopback, 0);
        server.createContext("/", exchange -> exchange.sendResponseHeaders(204, -1)).getFilters().add(new Dividing());
        server.start();
        try (Socket client = new Socket(loopback.getAddress(), server.getAddress().getPort())) {
            Steps.await();
            Steps.attempt(() -> unbound.accept()); // fails
            Steps.attempt(() -> idle.read(ByteBuffer.allocate(1))); // fails
            Steps.attempt(() -> idle.register(selector, SelectionKey.OP_READ)); // fails
            keys(selector, key);
            ranges("bytes=3-");
            client.getOutputStream().write("GET / HTTP/1.0\r\n\r\n".getBytes());
            client.getInputStream().read();
        } catch (IOException e) {
            LOG.log(Level.WARNING, "lost {0}: {1}", new Object[] {server.getAddress(), e}); // safe
            LOG.log(Level.SEVERE, "lost " + e, e); // safe
        }
        System.exit(0);
    }
}
