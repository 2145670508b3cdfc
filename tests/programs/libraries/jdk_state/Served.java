import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.Socket;

public class Served {
    static int zero;

    static void answer(HttpExchange exchange) throws IOException {
        if (exchange.getRequestURI() == exchange.getRequestURI()) {
            Steps.attempt(() -> System.out.println(1 / zero)); // fails
        }
        Steps.attempt(() -> exchange.getResponseHeaders().set("Price", "5 \u20ac")); // fails on 25
        exchange.getResponseHeaders().set("Price", "5 EUR"); // safe
        Steps.attempt(() -> exchange.sendResponseHeaders(200, -2)); // fails
        exchange.close();
    }

    public static void main(String[] args) throws Exception {
        InetSocketAddress loopback = new InetSocketAddress(InetAddress.getLoopbackAddress(), 0);
        HttpServer unbound = HttpServer.create(), stopped = HttpServer.create(loopback, 0);
        HttpServer server = HttpServer.create(loopback, 0);
        stopped.stop(0);
        server.createContext("/", Served::answer);
        server.start();
        try (Socket client = new Socket(loopback.getAddress(), server.getAddress().getPort())) {
            Steps.await();
            Steps.attempt(() -> unbound.start()); // fails
            Steps.attempt(() -> unbound.getAddress().getPort()); // fails
            Steps.attempt(() -> stopped.start()); // fails
            client.getOutputStream().write("GET / HTTP/1.0\r\n\r\n".getBytes());
            client.getInputStream().read();
        }
        System.exit(0);
    }
}
