using TrainLoop.ModelGraph;
using Binary = System.Func<double, double, double>;
using Ternary = System.Func<double, double, double, double>;

namespace TrainLoop.Benchmarks;

/// <summary>Times <see cref="Model.AsDelegate"/> against a lambda that calls the same three delegates by hand.</summary>
internal static class DelegateBenchmark
{
    private const int Calls = 2_000_000;
    private const int Rounds = 30;
    private const double TargetRatio = 2;

    public static void Run()
    {
        Console.WriteLine($"AsDelegate against the same delegates called by hand, best of {Rounds} rounds");
        Compare("with a logarithm", Math.Log);
        Compare("arithmetic only", (sum, logBase) => sum / logBase);
    }

    private static void Compare(string title, Binary middle)
    {
        Binary add = (x, y) => x + y, combine = (sum, log) => sum * log + 6;
        var graph = new Graph("example");
        graph.AddNodes(new Node("add", add, ["x", "y"], "sum"), new Node("log", middle, ["sum", "logBase"], "log"), new Node("combine", combine, ["sum", "log"], "result"));
        graph.Connect();
        var model = new Model("example", graph);
        Ternary compiled = model.AsDelegate<Ternary>();
        Ternary byHand = (logBase, x, y) =>
        {
            double sum = add(x, y);
            return combine(sum, middle(sum, logBase));
        };

        Measure.Expect(Total(byHand, Calls), Total(compiled, Calls));
        double[] seconds = Measure.Best(
            Rounds, () => Total(byHand, Calls), () => Total(compiled, Calls), () => Total((b, x, y) => (double)model.Invoke(b, x, y)!, Calls / 100));
        double ratio = seconds[1] / seconds[0];
        Console.WriteLine(
            $"  {title,-17} by hand {seconds[0] * 1e9 / Calls:F1} ns, AsDelegate {seconds[1] * 1e9 / Calls:F1} ns, Invoke {seconds[2] * 1e11 / Calls:F0} ns: " +
            $"ratio {ratio:F2} (target at most {TargetRatio}: {(ratio <= TargetRatio ? "met" : "MISSED")})");
    }

    private static double Total(Ternary function, int calls)
    {
        double total = 0;
        for (int i = 0; i < calls; i++)
            total += function(2, i, 3);
        return total;
    }
}
