import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpHandler;
import com.sun.net.httpserver.HttpServer;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicLong;
import java.util.logging.Level;
import java.util.logging.Logger;
import java.util.stream.Collectors;

/**
 * A warehouse's stock over HTTP.
 *
 * <pre>
 * GET  /products?page=0&amp;size=20&amp;contains=bolt
 * GET  /products/SKU
 * POST /products             sku=…&amp;name=…&amp;cents=…&amp;stock=…
 * POST /orders               sku=…&amp;quantity=…
 * GET  /metrics
 * </pre>
 *
 * With {@code minPageSize=0}, a client may ask for pages of no products, and counting those pages fails.
 * Usage: {@code java InventoryService inventory-bounded.properties}
 */
public class InventoryService {
    private static final Logger LOG = Logger.getLogger("inventory");

    record Settings(int port, int threads, int minPageSize, int maxPageSize, int maxBodyBytes, String apiKey) {
        static Settings read(Path file) throws IOException {
            Properties properties = new Properties();
            try (InputStream in = Files.newInputStream(file)) {
                properties.load(in);
            }
            return new Settings(
                    Integer.parseInt(properties.getProperty("port", "0")),
                    Integer.parseInt(properties.getProperty("threads", "4")),
                    Integer.parseInt(properties.getProperty("minPageSize", "1")),
                    Integer.parseInt(properties.getProperty("maxPageSize", "100")),
                    Integer.parseInt(properties.getProperty("maxBodyBytes", "4096")),
                    properties.getProperty("apiKey"));
        }
    }

    static final class HttpError extends RuntimeException {
        final int status;

        HttpError(int status, String message) {
            super(message);
            this.status = status;
        }
    }

    record Product(String sku, String name, int cents, int stock) {
        Product withStock(int newStock) {
            return new Product(sku, name, cents, newStock);
        }

        String toJson() {
            return "{\"sku\":" + quote(sku) + ",\"name\":" + quote(name) + ",\"cents\":" + cents + ",\"stock\":"
                    + stock + "}";
        }
    }

    static final class Warehouse {
        private final Map<String, Product> products = new LinkedHashMap<>();
        private long revenueCents;
        private int orders;

        synchronized void add(Product product) {
            if (products.putIfAbsent(product.sku(), product) != null) {
                throw new HttpError(409, "there is a product " + product.sku() + " already");
            }
        }

        synchronized Optional<Product> find(String sku) {
            return Optional.ofNullable(products.get(sku));
        }

        synchronized List<Product> search(String text) {
            return products.values().stream()
                    .filter(product -> product.name().contains(text))
                    .collect(Collectors.toList());
        }

        synchronized long order(String sku, int quantity) {
            Product product = products.get(sku);
            if (product == null) {
                throw new HttpError(404, "no product " + sku);
            }
            if (quantity > product.stock()) {
                throw new HttpError(409, "only " + product.stock() + " left");
            }
            products.put(sku, product.withStock(product.stock() - quantity));
            long total = (long) quantity * product.cents();
            revenueCents += total;
            orders++;
            return total;
        }

        synchronized long meanOrderCents() {
            return orders > 0 ? revenueCents / orders : 0;
        }
    }

    /** The fields of a query string or a form. */
    static final class Form {
        private final Map<String, String> fields = new HashMap<>();

        Form(String encoded) {
            if (encoded == null) {
                return;
            }
            for (String pair : encoded.split("&")) {
                int equals = pair.indexOf('=');
                if (equals > 0) {
                    fields.put(decode(pair.substring(0, equals)), decode(pair.substring(equals + 1)));
                }
            }
        }

        private static String decode(String text) {
            try {
                return URLDecoder.decode(text, StandardCharsets.UTF_8);
            } catch (IllegalArgumentException e) {
                throw new HttpError(400, "bad escape in " + text);
            }
        }

        String text(String name, String fallback) {
            return fields.getOrDefault(name, fallback);
        }

        String required(String name) {
            String value = fields.get(name);
            if (value == null || value.isEmpty()) {
                throw new HttpError(400, name + " is missing");
            }
            return value;
        }

        int number(String name, int fallback, int least, int most) {
            int value;
            try {
                value = fields.containsKey(name) ? Integer.parseInt(fields.get(name)) : fallback;
            } catch (NumberFormatException e) {
                throw new HttpError(400, name + " is not a number");
            }
            if (value < least || value > most) {
                throw new HttpError(400, name + " must be from " + least + " to " + most);
            }
            return value;
        }
    }

    record Response(int status, String json) {}

    interface Endpoint {
        Response answer(HttpExchange exchange) throws IOException;
    }

    /** Turns an endpoint into a handler that counts requests and answers errors in JSON. */
    final class JsonHandler implements HttpHandler {
        private final String name;
        private final Endpoint endpoint;

        JsonHandler(String name, Endpoint endpoint) {
            this.name = name;
            this.endpoint = endpoint;
        }

        @Override
        public void handle(HttpExchange exchange) throws IOException {
            requests.computeIfAbsent(name, key -> new AtomicLong()).incrementAndGet();
            Response response;
            try {
                response = endpoint.answer(exchange);
            } catch (HttpError e) {
                LOG.log(Level.FINE, "refused a request", e);
                response = new Response(e.status, "{\"error\":" + quote(String.valueOf(e.getMessage())) + "}");
            }
            byte[] body = (response.json() + "\n").getBytes(StandardCharsets.UTF_8);
            exchange.getResponseHeaders().set("Content-Type", "application/json");
            exchange.sendResponseHeaders(response.status(), body.length);
            try (OutputStream out = exchange.getResponseBody()) {
                out.write(body);
            }
        }
    }

    private final Settings settings;
    private final Warehouse warehouse = new Warehouse();
    private final Map<String, AtomicLong> requests = new ConcurrentHashMap<>();

    InventoryService(Settings settings) {
        this.settings = settings;
    }

    static String quote(String text) {
        StringBuilder json = new StringBuilder("\"");
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c == '"' || c == '\\') {
                json.append('\\').append(c);
            } else if (c < ' ') {
                json.append(String.format("\\u%04x", (int) c));
            } else {
                json.append(c);
            }
        }
        return json.append('"').toString();
    }

    private Form postedForm(HttpExchange exchange) throws IOException {
        if (!exchange.getRequestMethod().equals("POST")) {
            throw new HttpError(405, "use POST");
        }
        String key = exchange.getRequestHeaders().getFirst("X-Api-Key");
        if (settings.apiKey() != null && !settings.apiKey().equals(key)) {
            throw new HttpError(403, "wrong API key");
        }
        byte[] body = exchange.getRequestBody().readNBytes(settings.maxBodyBytes());
        return new Form(new String(body, StandardCharsets.UTF_8));
    }

    private Response products(HttpExchange exchange) throws IOException {
        String path = exchange.getRequestURI().getPath();
        if (!exchange.getRequestMethod().equals("GET")) {
            return create(postedForm(exchange));
        }
        if (path.startsWith("/products/")) {
            String sku = path.substring("/products/".length());
            Product product = warehouse.find(sku).orElseThrow(() -> new HttpError(404, "no product " + sku));
            return new Response(200, product.toJson());
        }
        return list(new Form(exchange.getRequestURI().getRawQuery()));
    }

    private Response list(Form query) {
        int size = query.number("size", 20, settings.minPageSize(), settings.maxPageSize());
        int page = query.number("page", 0, 0, 100_000);
        List<Product> found = warehouse.search(query.text("contains", ""));
        int pages = (found.size() + size - 1) / size;
        List<String> shown = new ArrayList<>();
        for (int i = page * size; i < found.size() && shown.size() < size; i++) {
            shown.add(found.get(i).toJson());
        }
        return new Response(200, "{\"pages\":" + pages + ",\"products\":[" + String.join(",", shown) + "]}");
    }

    private Response create(Form form) {
        Product product = new Product(
                form.required("sku"),
                form.required("name"),
                form.number("cents", 0, 0, 100_000_000),
                form.number("stock", 0, 0, 1_000_000));
        warehouse.add(product);
        return new Response(201, product.toJson());
    }

    private Response orders(HttpExchange exchange) throws IOException {
        Form form = postedForm(exchange);
        long total = warehouse.order(form.required("sku"), form.number("quantity", 1, 1, 1000));
        return new Response(201, "{\"totalCents\":" + total + "}");
    }

    private Response metrics(HttpExchange exchange) {
        StringBuilder json = new StringBuilder("{");
        requests.forEach((name, count) -> json.append(quote(name)).append(':').append(count.get()).append(','));
        return new Response(200, json.append("\"meanOrderCents\":").append(warehouse.meanOrderCents()) + "}");
    }

    HttpServer start() throws IOException {
        HttpServer server =
                HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), settings.port()), 50);
        server.createContext("/products", new JsonHandler("products", this::products));
        server.createContext("/orders", new JsonHandler("orders", this::orders));
        server.createContext("/metrics", new JsonHandler("metrics", this::metrics));
        server.setExecutor(Executors.newFixedThreadPool(settings.threads()));
        server.start();
        return server;
    }

    public static void main(String[] args) throws IOException {
        if (args.length != 1) {
            System.err.println("usage: InventoryService PROPERTIES_FILE");
            System.exit(2);
        }
        HttpServer server = new InventoryService(Settings.read(Path.of(args[0]))).start();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> server.stop(0)));
        System.out.println("listening on http://127.0.0.1:" + server.getAddress().getPort());
    }
}
