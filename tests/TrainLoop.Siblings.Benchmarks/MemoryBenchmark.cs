using TrainLoop.ModelGraph;

namespace TrainLoop.Benchmarks;

/// <summary>Follows memory through a chain in which each node makes a new large array.</summary>
internal static class MemoryBenchmark
{
    private const int Elements = 1_000_000;

    public static void Run()
    {
        // The process's peak never falls, so the runs go from the least hungry to the most.
        Console.WriteLine("Peak memory in a chain of 8 MB arrays");
        foreach (int length in (int[])[20, 200, 2000])
            Report(new MemHandler(), length);
        foreach (int length in (int[])[20, 200])
            Report(new BasicHandler(), length);
    }

    private static void Report(IModelHandler handler, int length)
    {
        // First as a user runs it, then with a collection in each node, which leaves only what is still referenced.
        long process = Peak(handler, length, () => Environment.WorkingSet);
        long live = Peak(handler, length, () => GC.GetTotalMemory(forceFullCollection: true));
        Console.WriteLine($"  {handler.GetType().Name,-12} {length,5} nodes: working set {process / 1e6,5:F0} MB, live objects {live / 1e6,5:F0} MB");
    }

    private static long Peak(IModelHandler handler, int length, Func<long> bytesNow)
    {
        long peak = 0;
        var model = new Model("chain", Measure.Chain(length, Next), handler);
        Measure.Expect((double)length, ((double[])model.Invoke(new double[Elements])!)[^1]);
        return peak;

        double[] Next(double[] values)
        {
            double[] next = new double[values.Length];
            for (int i = 0; i < next.Length; i++)
                next[i] = values[i] + 1;
            peak = Math.Max(peak, bytesNow());
            return next;
        }
    }
}
