using TrainLoop.ModelGraph;

namespace TrainLoop.Benchmarks;

/// <summary>Times building and running a chain of 10,000 nodes, one of 100,000, and one of a million.</summary>
internal static class ChainBenchmark
{
    private const int Rounds = 7;

    public static void Run()
    {
        // One short chain can finish before any garbage collection; ten in a row pay their share, as the long one does.
        double[] seconds = Measure.Best(Rounds, () => BuildAndRun(10_000, times: 1), () => BuildAndRun(10_000, times: 10), () => BuildAndRun(100_000, times: 1), () => BuildAndRun(1_000_000, times: 1));
        Console.WriteLine($"Building and running a chain, best of {Rounds} rounds");
        Console.WriteLine($"  10,000 nodes {seconds[0] * 1e3:F0} ms, 100,000 nodes {seconds[2] * 1e3:F0} ms: ratio {seconds[2] / seconds[0]:F1} (target about 10)");
        Console.WriteLine($"  10,000 nodes as the mean of ten in a row {seconds[1] * 1e2:F0} ms: ratio {seconds[2] / seconds[1] * 10:F1}");
        // Neither of these two fits the caches or the collector's youngest generation.
        Console.WriteLine($"  1,000,000 nodes {seconds[3] * 1e3:F0} ms: ratio {seconds[3] / seconds[2]:F1} to 100,000");
    }

    private static void BuildAndRun(int length, int times)
    {
        for (int i = 0; i < times; i++)
            Measure.Expect(length, new Model("chain", Measure.Chain(length, (int value) => value + 1)).Invoke(0));
    }
}
