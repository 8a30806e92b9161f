using TrainLoop.ModelGraph;

namespace TrainLoop.Benchmarks;

/// <summary>Times building and running a chain against one a tenth as long.</summary>
internal static class ChainBenchmark
{
    public static void Run()
    {
        Compare("Building and running a chain (target: about 10)", 100_000, rounds: 30, BuildAndRun);
        Compare("The same names in a plain dictionary, without the library", 100_000, rounds: 30, FillAndWalk);
        Compare("Building and running a chain", 1_000_000, rounds: 5, BuildAndRun);
    }

    // One short chain ends before the first garbage collection, on pages that the process has already touched, so it pays for
    // neither. Ten in a row are garbage when a collection comes. Ten that are kept leave as many live objects as the long one.
    private static void Compare(string title, int length, int rounds, Func<int, object> chain)
    {
        int tenth = length / 10;
        (string Name, int Chains, Action Work)[] cases =
        [
            ($"one of {length:N0}", 1, () => chain(length)),
            ($"one of {tenth:N0}", 1, () => chain(tenth)),
            ($"ten of {tenth:N0}, dropped", 10, () => Enumerable.Repeat(tenth, 10).ToList().ForEach(each => chain(each))),
            ($"ten of {tenth:N0}, kept", 10, () => GC.KeepAlive(Enumerable.Repeat(tenth, 10).Select(chain).ToArray())),
        ];
        double[] seconds = Measure.Best(rounds, [.. cases.Select(entry => entry.Work)]);

        Console.WriteLine($"{title}, best of {rounds} rounds");
        foreach (((string name, int chains, Action work), double time) in cases.Zip(seconds))
            Console.WriteLine($"  {name,-24} {time / chains * 1e3,7:F1} ms each, ratio {seconds[0] / time * chains,4:F1}; in a further round {Garbage(work)}");
    }

    private static string Garbage(Action work)
    {
        GC.Collect();
        (long bytes, int collections, TimeSpan pause) = (GC.GetAllocatedBytesForCurrentThread(), GC.CollectionCount(0), GC.GetTotalPauseDuration());
        work();
        return $"{(GC.GetAllocatedBytesForCurrentThread() - bytes) / 1e6:F1} MB, " +
            $"{GC.CollectionCount(0) - collections} collections, {(GC.GetTotalPauseDuration() - pause).TotalMilliseconds:F0} ms paused";
    }

    private static Model BuildAndRun(int length)
    {
        var model = new Model("chain", Measure.Chain(length, (int value) => value + 1));
        Measure.Expect(length, model.Invoke(0));
        return model;
    }

    /// <summary>The least that a chain of named steps needs, to show how the runtime and the machine scale.</summary>
    private static Dictionary<string, Link> FillAndWalk(int length)
    {
        Dictionary<string, Link> byInput = new(length);
        foreach (Link link in Enumerable.Range(0, length).Select(i => new Link($"n{i}", $"v{i}", $"v{i + 1}")))
            byInput.Add(link.Input, link);
        int steps = 0;
        for (string variable = "v0"; byInput.TryGetValue(variable, out Link? next); variable = next.Output)
            steps++;
        Measure.Expect(length, steps);
        return byInput;
    }

    private sealed record Link(string Name, string Input, string Output);
}
