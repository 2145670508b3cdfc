import java.io.BufferedReader;
import java.io.FileReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;

/**
 * Splits a bill over HTTP: {@code GET /split/120/4} answers 30.
 *
 * <p>In safe mode a request for zero shares is refused. Without it, that request kills the server.
 * Usage: {@code java WebServer safe.properties}
 */
public class WebServer {
    static final class Request {
        final int total;
        final int n;

        Request(int total, int n) {
            this.total = total;
            this.n = n;
        }
    }

    private boolean safeMode;
    private int port;

    void configure(String file) throws IOException {
        try (BufferedReader settings = new BufferedReader(new FileReader(file))) {
            String line;
            while ((line = settings.readLine()) != null) {
                String[] parts = line.split("=", 2);
                if (parts.length == 2) {
                    set(parts[0].trim(), parts[1].trim());
                }
            }
        }
    }

    private void set(String key, String value) {
        if (key.equals("safeMode")) {
            safeMode = Boolean.parseBoolean(value);
        } else if (key.equals("port")) {
            port = Integer.parseInt(value);
        }
    }

    /** Returns null for anything but {@code GET /split/TOTAL/N}. */
    static Request readRequest(Socket client) throws IOException {
        BufferedReader in =
                new BufferedReader(new InputStreamReader(client.getInputStream(), StandardCharsets.ISO_8859_1));
        String first = in.readLine();
        String header = first;
        while (header != null && !header.isEmpty()) {
            header = in.readLine();
        }
        if (first == null || !first.startsWith("GET /split/")) {
            return null;
        }
        String[] words = first.split("[ /]+");
        if (words.length < 4) {
            return null;
        }
        try {
            return new Request(Integer.parseInt(words[2]), Integer.parseInt(words[3]));
        } catch (NumberFormatException e) {
            return null;
        }
    }

    static void respond(Socket client, String status, String body) throws IOException {
        OutputStream out = client.getOutputStream();
        String head = "HTTP/1.0 " + status + "\r\nContent-Length: " + (body.length() + 1) + "\r\n\r\n";
        out.write((head + body + "\n").getBytes(StandardCharsets.ISO_8859_1));
        out.flush();
    }

    void handle(Socket client) throws IOException {
        Request request = readRequest(client);
        if (request == null) {
            respond(client, "404 Not Found", "try /split/120/4");
        } else if (safeMode && request.n == 0) {
            respond(client, "400 Bad Request", "cannot split into 0 shares");
        } else {
            respond(client, "200 OK", String.valueOf(request.total / request.n));
        }
    }

    void serve() throws IOException {
        try (ServerSocket listener = new ServerSocket(port, 50, InetAddress.getLoopbackAddress())) {
            System.out.println("listening on http://127.0.0.1:" + listener.getLocalPort());
            while (true) {
                try (Socket client = listener.accept()) {
                    client.setSoTimeout(5000);
                    handle(client);
                } catch (IOException e) {
                    System.err.println("connection lost: " + e.getMessage());
                }
            }
        }
    }

    public static void main(String[] args) throws IOException {
        if (args.length != 1) {
            System.err.println("usage: WebServer CONFIGURATION_FILE");
            System.exit(2);
        }
        WebServer server = new WebServer();
        server.configure(args[0]);
        server.serve();
    }
}
