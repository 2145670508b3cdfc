package shop;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import javax.servlet.http.HttpServletRequest;
import javax.servlet.http.HttpServletResponse;
import org.eclipse.jetty.server.Request;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.handler.AbstractHandler;

/** A small application on embedded Jetty: {@code /price?item=tea&count=3}, {@code /bucket?key=k}, {@code /stats}. */
public class Shop extends AbstractHandler {
    private static final Map<String, Integer> PRICES = new ConcurrentHashMap<>(Map.of("tea", 250, "cake", 420));
    private static final long[] BUCKETS = new long[16];
    private static final int DISCOUNT_STEP = Integer.getInteger("discountStep", 10);

    private long orders;
    private long cents;

    private synchronized void sold(long amount) {
        orders++;
        cents += amount;
    }

    private synchronized String statistics() {
        return orders + " orders, mean " + (orders == 0 ? 0 : cents / orders);
    }

    private String price(HttpServletRequest request) {
        int count = Integer.parseInt(request.getParameter("count"));
        int free = count / DISCOUNT_STEP;
        long total = (long) PRICES.get(request.getParameter("item")) * (count - free);
        sold(total);
        return total + " cents, " + total / count + " each";
    }

    private static String bucket(String key) {
        int index = key == null ? 0 : key.hashCode() & 15;
        return "bucket " + index + " has " + ++BUCKETS[index];
    }

    @Override
    public void handle(String path, Request base, HttpServletRequest request, HttpServletResponse response)
            throws IOException {
        String body = switch (path) {
            case "/price" -> price(request);
            case "/bucket" -> bucket(request.getParameter("key"));
            default -> statistics();
        };
        response.getWriter().println(body);
        base.setHandled(true);
    }

    public static void main(String[] args) throws Exception {
        Server server = new Server(new InetSocketAddress("127.0.0.1", Integer.parseInt(args[0])));
        server.setHandler(new Shop());
        server.start();
        server.join();
    }
}
