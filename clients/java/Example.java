import java.util.Locale;

/** Follows a peak that jumps from (30, 60) to (40, 50). */
public class Example {
    static double simulate(double[] x, boolean moved) {
        double dx = x[0] - (moved ? 40 : 30), dy = x[1] - (moved ? 50 : 60);
        return -(dx * dx + dy * dy);
    }

    public static void main(String[] args) throws Exception {
        String url = args.length > 0 ? args[0] : "http://127.0.0.1:8000";
        var opt = new AskTell(url, "java-example", """
                {"bounds": [[0, 100], [0, 100]], "goal": "max", "seed": 1}""");
        var point = opt.ask();
        for (int i = 1; i <= 300; i++) {
            point = opt.step(point, simulate(point.x(), i > 150), AskTell.Hint.changed(i == 151));
            if (i % 150 == 0) {
                double[] best = opt.best().x();
                System.out.printf(Locale.ROOT, "best after %d: %.1f %.1f%n", i, best[0], best[1]);
            }
        }
    }
}
