public class Calls {
    public static void main(String[] args) throws Exception {
        var opt = new AskTell(System.getenv("URL"), System.getenv("NAME"), System.getenv("SPEC"));
        var point = opt.ask();
        point = opt.step(point, point.x()[0], AskTell.Hint.NONE);
        point = opt.step(point, Double.NaN, AskTell.Hint.epoch(3));
        point = opt.step(point, -2.5e-300, AskTell.Hint.changed(false).at(0.5));
        opt.tell(point, Double.NEGATIVE_INFINITY, AskTell.Hint.changed(true));
        var best = opt.best();
        System.out.println(best.fitness() + " " + best.x()[0] + " " + best.x()[1]);
    }
}
