import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Arrays;
import java.util.UUID;

/**
 * A client of {@code asktell serve} for Java 17, safe to share between threads.
 *
 * <p>A call that fails throws an IOException with the server's message. The token comes from
 * ASKTELL_TOKEN. A lost request is sent again, safely, for ASKTELL_RETRY_SECONDS (30).
 */
public final class AskTell {
    public record Point(long id, double[] x) {}

    /** After a change, fitness is NaN until x has been measured again. */
    public record Best(double fitness, double[] x) {}

    /** What else is known of a result. Null means unknown. */
    public record Hint(Boolean changed, Long epoch, Double time) {
        public static final Hint NONE = new Hint(null, null, null);

        public static Hint changed(boolean changed) {
            return new Hint(changed, null, null);
        }

        public static Hint epoch(long epoch) {
            return new Hint(null, epoch, null);
        }

        public Hint at(double time) {
            return new Hint(changed, epoch, time);
        }
    }

    private final HttpClient http =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private final String token = System.getenv().getOrDefault("ASKTELL_TOKEN", "");
    private final long retrySeconds =
            Long.parseLong(System.getenv().getOrDefault("ASKTELL_RETRY_SECONDS", "30"));
    private final String base;

    /** Creates the optimizer {@code name} from a JSON spec, or resumes it. */
    public AskTell(String url, String name, String spec) throws IOException, InterruptedException {
        String escaped = URLEncoder.encode(name, StandardCharsets.UTF_8).replace("+", "%20");
        base = url.replaceAll("/+$", "") + "/v1/optimizers/" + escaped;
        send("PUT", "", spec);
    }

    public Point ask() throws IOException, InterruptedException {
        return point(send("POST", "/ask", ""));
    }

    /** Reports a result. NaN is a failed evaluation. */
    public void tell(Point point, double fitness, Hint hint)
            throws IOException, InterruptedException {
        send("POST", "/tell", line(point, fitness, hint));
    }

    /** Reports a result and returns the next point, in one round trip. */
    public Point step(Point point, double fitness, Hint hint)
            throws IOException, InterruptedException {
        return point(send("POST", "/step", line(point, fitness, hint)));
    }

    /** Where to operate now. */
    public Best best() throws IOException, InterruptedException {
        String[] words = send("GET", "/best", "").split(" ");
        return new Best(Double.parseDouble(words[0].replace("nan", "NaN")), x(words));
    }

    private static String line(Point point, double fitness, Hint hint) {
        return point.id() + " " + fitness
                + (hint.changed() == null ? "" : " " + hint.changed())
                + (hint.epoch() == null ? "" : " epoch=" + hint.epoch())
                + (hint.time() == null ? "" : " time=" + hint.time());
    }

    private static Point point(String line) {
        String[] words = line.split(" ");
        return new Point(Long.parseLong(words[0]), x(words));
    }

    private static double[] x(String[] words) {
        return Arrays.stream(words).skip(1).mapToDouble(Double::parseDouble).toArray();
    }

    private String send(String method, String route, String body)
            throws IOException, InterruptedException {
        var request = HttpRequest.newBuilder(URI.create(base + route + "?format=text"))
                .method(method, HttpRequest.BodyPublishers.ofString(body))
                .timeout(Duration.ofSeconds(30));
        if (!token.isEmpty()) request.header("Authorization", "Bearer " + token);
        // A result's id makes tell and step safe to repeat. An ask needs a key.
        if (route.equals("/ask")) request.header("Idempotency-Key", UUID.randomUUID().toString());
        var reply = sendPatiently(request.build());
        reply.headers().allValues("Asktell-Warning")
                .forEach(warning -> System.err.println("asktell: " + warning));
        if (reply.statusCode() >= 300) throw new IOException(reply.body().strip());
        return reply.body().strip();
    }

    private HttpResponse<String> sendPatiently(HttpRequest request)
            throws IOException, InterruptedException {
        long started = System.nanoTime();
        for (long pause = 50; ; pause = Math.min(2 * pause, 1000)) {
            IOException failure;
            try {
                var reply = http.send(request, HttpResponse.BodyHandlers.ofString());
                if (reply.statusCode() < 502 || reply.statusCode() > 504) return reply;
                failure = new IOException(reply.body().strip());
            } catch (IOException lost) {
                failure = lost;
            }
            if (Duration.ofNanos(System.nanoTime() - started).toSeconds() >= retrySeconds) {
                throw new IOException("cannot reach " + base + ": " + failure, failure);
            }
            Thread.sleep(pause);
        }
    }
}
