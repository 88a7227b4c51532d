import java.io.IOException;
import java.net.URI;
import java.net.URLEncoder;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.StringJoiner;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * A client of {@code asktell serve} for Java 17, safe to share between threads.
 *
 * <p>A call that fails throws an IOException with the server's message. The token comes from
 * ASKTELL_TOKEN. A reply is awaited for ASKTELL_TIMEOUT_SECONDS (30). After a failure the request
 * is sent again, safely, for ASKTELL_RETRY_SECONDS (30).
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

    /**
     * What was measured beside the fitness: the outputs named in the spec's constraints, the
     * setting really applied, and the context during the measurement. Null leaves one out.
     */
    public record Measured(
            Map<String, ? extends Number> outputs,
            double[] x,
            Map<String, ? extends Number> context) {
        public static final Measured NONE = new Measured(null, null, null);

        public static Measured outputs(Map<String, ? extends Number> outputs) {
            return new Measured(outputs, null, null);
        }
    }

    // Java reads no proxy from the environment, and its own proxy settings pass over loopback.
    private final HttpClient http =
            HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    private final String token = System.getenv().getOrDefault("ASKTELL_TOKEN", "");
    private final double timeoutSeconds = seconds("ASKTELL_TIMEOUT_SECONDS", Double.MIN_VALUE);
    private final double retrySeconds = seconds("ASKTELL_RETRY_SECONDS", 0);
    private final String base;

    /** Creates the optimizer {@code name} from a JSON spec, or resumes it. */
    public AskTell(String url, String name, String spec) throws IOException, InterruptedException {
        String escaped = URLEncoder.encode(name, StandardCharsets.UTF_8).replace("+", "%20");
        base = url.replaceAll("/+$", "") + "/v1/optimizers/" + escaped;
        send("PUT", "", spec);
    }

    public Point ask() throws IOException, InterruptedException {
        return ask(null);
    }

    /** The next point for this context. Given null, the last context stands. */
    public Point ask(Map<String, ? extends Number> context)
            throws IOException, InterruptedException {
        return point(send("POST", "/ask", context == null ? "" : json(Map.of("context", context))));
    }

    /** Reports a result. NaN is a failed evaluation. */
    public void tell(Point point, double fitness, Hint hint)
            throws IOException, InterruptedException {
        tell(point, fitness, hint, Measured.NONE);
    }

    public void tell(Point point, double fitness, Hint hint, Measured measured)
            throws IOException, InterruptedException {
        send("POST", "/tell", json(result(point, fitness, hint, measured)));
    }

    /** Reports a result and returns the next point, in one round trip. */
    public Point step(Point point, double fitness, Hint hint)
            throws IOException, InterruptedException {
        return step(point, fitness, hint, Measured.NONE, null);
    }

    /** The context is that of the next point, as in {@code ask}. */
    public Point step(
            Point point,
            double fitness,
            Hint hint,
            Measured measured,
            Map<String, ? extends Number> context)
            throws IOException, InterruptedException {
        var fields = result(point, fitness, hint, measured);
        if (context != null) fields.put("context", context);
        return point(send("POST", "/step", json(fields)));
    }

    /** Where to operate now. */
    public Best best() throws IOException, InterruptedException {
        String[] words = send("GET", "/best", "").split(" ");
        return new Best(Double.parseDouble(words[0].replace("nan", "NaN")), x(words));
    }

    private static Map<String, Object> result(
            Point point, double fitness, Hint hint, Measured measured) {
        var fields = new LinkedHashMap<String, Object>();
        fields.put("id", point.id());
        fields.put("fitness", fitness);
        fields.put("changed", hint.changed());
        fields.put("epoch", hint.epoch());
        fields.put("time", hint.time());
        fields.put("x", measured.x());
        fields.put("outputs", measured.outputs());
        fields.put("measured_context", measured.context());
        fields.values().removeIf(value -> value == null);
        return fields;
    }

    /** The server reads NaN and Infinity, which strict JSON lacks. */
    private static String json(Object value) {
        if (value instanceof double[] numbers) return Arrays.toString(numbers);
        if (!(value instanceof Map<?, ?> fields)) return String.valueOf(value);
        var text = new StringJoiner(",", "{", "}");
        fields.forEach((name, item) -> text.add(quoted(name.toString()) + ":" + json(item)));
        return text.toString();
    }

    private static String quoted(String name) {
        var text = new StringBuilder("\"");
        for (char letter : name.toCharArray()) {
            boolean special = letter == '"' || letter == '\\' || letter < ' ';
            text.append(special ? String.format("\\u%04x", (int) letter) : letter);
        }
        return text + "\"";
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
                .method(method, HttpRequest.BodyPublishers.ofString(body));
        if (!token.isEmpty()) request.header("Authorization", "Bearer " + token);
        // A result's id makes tell and step safe to repeat. An ask needs a key.
        if (route.equals("/ask")) request.header("Idempotency-Key", UUID.randomUUID().toString());
        var reply = sendPatiently(request.build());
        for (String warning : reply.headers().allValues("Asktell-Warning")) {
            byte[] sent = warning.getBytes(StandardCharsets.ISO_8859_1); // as Java read the header
            System.err.println("asktell: " + new String(sent, StandardCharsets.UTF_8));
        }
        if (reply.statusCode() >= 300) throw refusal(reply);
        return reply.body().strip();
    }

    private HttpResponse<String> sendPatiently(HttpRequest request)
            throws IOException, InterruptedException {
        Long firstFailure = null;
        for (long pause = 50; ; pause = Math.min(2 * pause, 1000)) {
            try {
                return attempt(request);
            } catch (IOException failure) {
                long now = System.nanoTime();
                if (firstFailure == null) firstFailure = now;
                if ((now - firstFailure) / 1e9 >= retrySeconds) {
                    throw new IOException("cannot reach " + base + ": " + failure, failure);
                }
            }
            Thread.sleep(pause);
        }
    }

    /** Throws an IOException if the request is worth sending again. */
    private HttpResponse<String> attempt(HttpRequest request)
            throws IOException, InterruptedException {
        // A request's own time-out ends with the headers, and would wait for ever on the body.
        var pending = http.sendAsync(request, HttpResponse.BodyHandlers.ofString());
        try {
            var reply = pending.get((long) (1e9 * timeoutSeconds), TimeUnit.NANOSECONDS);
            if (reply.statusCode() >= 502 && reply.statusCode() <= 504) throw refusal(reply);
            boolean whole = reply.body().endsWith("\n") || reply.body().endsWith("}");
            if (whole || reply.statusCode() >= 300) return reply;
            throw new IOException("the reply was cut short");
        } catch (TimeoutException late) {
            throw new IOException("no reply within " + timeoutSeconds + " s");
        } catch (ExecutionException lost) {
            throw lost.getCause() instanceof IOException cause ? cause : new IOException(lost);
        } finally {
            pending.cancel(true);
        }
    }

    private static IOException refusal(HttpResponse<String> reply) {
        String message = reply.body().strip();
        return new IOException(message.isEmpty() ? "HTTP " + reply.statusCode() : message);
    }

    private static double seconds(String variable, double least) throws IOException {
        String text = System.getenv().getOrDefault(variable, "").strip();
        if (text.isEmpty()) return 30;
        if (text.matches("\\d*\\.?\\d+") && Double.parseDouble(text) >= least) {
            return Double.parseDouble(text);
        }
        throw new IOException(variable + ": expected a number of seconds, got '" + text + "'");
    }
}
