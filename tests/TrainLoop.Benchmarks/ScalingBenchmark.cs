using static TorchSharp.torch.nn;
using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>Time and allocation with ten times the rows, steps, parameter tensors or callbacks, on a model so small that the loop's own work shows.</summary>
internal static class ScalingBenchmark
{
    private const int Rounds = 5, Factor = 10;

    // Ten times the work, and room for noise.
    private const double Target = 11;

    /// <returns>1 if a target is missed.</returns>
    public static int Run()
    {
        set_num_threads(1);
        Console.WriteLine($"{Factor} times as many, over the smaller run; median (least to most) of {Rounds} rounds");
        bool allMet = Compare("rows", 100_000, rows => Train(rows: rows, batchSize: 100));
        allMet &= Compare("steps", 2000, steps => Train(steps: steps));
        allMet &= Compare("parameter tensors", 100, tensors => Train(steps: 100, layers: tensors / 2));
        allMet &= Compare("callbacks", 100, callbacks => Train(steps: 2000, callbacks: callbacks));

        Console.WriteLine("A checkpoint, with its history");
        foreach (int steps in (int[])[100_000, 1_000_000])
        {
            DirectoryInfo folder = Directory.CreateTempSubdirectory("trainloop-");
            var checkpoints = new CheckpointOptions(folder.FullName) { EveryEpochs = null, EverySteps = steps };
            TrainResult result = Train(rows: 4000, steps: steps, checkpoints: checkpoints);
            Console.WriteLine($"  {steps,9:N0} steps: {new FileInfo(checkpoints.FindLatest()!).Length / 1e3:F0} kB, {result.History.Steps.Count:N0} step records, {GC.GetTotalMemory(forceFullCollection: true) / 1e6:F1} MB of live objects");
            folder.Delete(recursive: true);
        }

        return allMet ? 0 : 1;
    }

    private static bool Compare(string what, int size, Action<int> run)
    {
        double Allocated(int count)
        {
            long before = GC.GetTotalAllocatedBytes();
            run(count);
            return GC.GetTotalAllocatedBytes() - before;
        }

        return Report($"{what}, from {size:N0}: time", InTurn(Rounds, () => run(size * Factor), () => run(size)), atMost: Target)
            & Report("  and allocated memory", [Allocated(size * Factor) / Allocated(size)], atMost: Target);
    }

    private static TrainResult Train(int rows = 1000, int batchSize = 4, int? steps = null, int layers = 1, int callbacks = 0, CheckpointOptions? checkpoints = null)
    {
        using DisposeScope scope = NewDisposeScope();
        using Module<Tensor, Tensor> net = Sequential([.. Enumerable.Range(0, layers).Select(_ => Linear(4, 4))]);
        using var model = TopLevelModule.Supervised(net, Optim.Adam());
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(randn(rows, 4), randint(4, [rows])), model)
        {
            Steps = steps ?? (rows / batchSize),
            BatchSize = batchSize,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            Checkpoints = checkpoints,
        };
        for (int i = 0; i < callbacks; i++)
            loop.Callbacks.Add(new Idle());
        return loop.Run();
    }

    private sealed class Idle : Callback;
}
