import java.util.Map;

public class Calls {
    static void tellOfAPlant(AskTell opt, String odd) throws Exception {
        var point = opt.ask(Map.of("load", 6.2, odd, -1e-300));
        var outputs = Map.of("heat", 812.5, odd, Double.NaN);
        double[] applied = {2.5e-21, -0.1};
        var measured = new AskTell.Measured(outputs, applied, Map.of("load", 6.25));
        point = opt.step(point, 1.5, AskTell.Hint.NONE, measured, Map.of("load", 7.5));
        measured = new AskTell.Measured(Map.of(odd, 0.1), null, Map.of(odd, 0.5));
        opt.tell(point, 2.5, AskTell.Hint.NONE, measured);
    }

    public static void main(String[] args) throws Exception {
        var opt = new AskTell(System.getenv("URL"), System.getenv("NAME"), System.getenv("SPEC"));
        if (System.getenv("ODD") != null) tellOfAPlant(opt, System.getenv("ODD"));
        var point = opt.ask();
        point = opt.step(point, point.x()[0], AskTell.Hint.NONE);
        point = opt.step(point, Double.NaN, AskTell.Hint.epoch(3));
        point = opt.step(point, -2.5e-300, AskTell.Hint.changed(false).at(0.5));
        opt.tell(point, Double.NEGATIVE_INFINITY, AskTell.Hint.changed(true));
        var best = opt.best();
        System.out.println(best.fitness() + " " + best.x()[0] + " " + best.x()[1]);
    }
}
