using System.Diagnostics;
using static TorchSharp.torch.nn;

namespace TrainLoop.Benchmarks;

/// <summary>
/// How long a checkpoint holds training up, against copying the same tensors in memory. Both are timed between two steps of one
/// run, in turn; the disk gets time to finish, as it does when saves are minutes apart.
/// </summary>
internal static class SaveBenchmark
{
    private const int StepsPerSave = 20, WarmUpSaves = 3;

    /// <returns>1 if the target is missed.</returns>
    public static int Run()
    {
        set_num_threads(1);
        bool allMet = Measure("mlp", Workload.Mlp.Build(), saves: 60);
        allMet &= Measure("blocks", Workload.Blocks.Build(), saves: 60);
        allMet &= Measure("100 MB", Workload.Large.Build(), saves: 10);
        return allMet ? 0 : 1;
    }

    private static bool Measure(string name, Module<Tensor, Tensor> net, int saves)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("trainloop-");
        using var model = TopLevelModule.Supervised(net, Optim.Adam());
        var checkpoints = new CheckpointOptions(folder.FullName) { EverySteps = StepsPerSave, EveryEpochs = null };
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(randn(4096, 784), randint(10, [4096])), model)
        {
            Steps = (saves * StepsPerSave) + 1,
            IterationsPerEpoch = int.MaxValue,
            BatchSize = 8,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Checkpoints = checkpoints,
        };
        // The weights and Adam's two moments.
        Tensor[] state = [.. net.parameters().SelectMany(parameter => new[] { parameter.detach(), ones_like(parameter), ones_like(parameter) })];
        List<double> plainGaps = [], saveGaps = [], copies = [];
        long stepEnd = 0;
        loop.Pipeline.On(LoopEvent.StepEnd, run =>
        {
            if (run.Progress.Step % StepsPerSave == StepsPerSave / 2 && run.Progress.Step > StepsPerSave)
            {
                SpinWait.SpinUntil(() => checkpoints.FindLatest()?.Contains($"{run.Progress.Step / StepsPerSave * StepsPerSave:D9}", StringComparison.Ordinal) == true);
                Thread.Sleep(20);
            }

            if (run.Progress.Step % StepsPerSave == StepsPerSave * 3 / 4)
                copies.Add(SecondsToCopy(state));
            stepEnd = Stopwatch.GetTimestamp();
        });
        loop.Pipeline.On(LoopEvent.StepStart, run => (run.Progress.Step % StepsPerSave == 0 ? saveGaps : plainGaps).Add(Stopwatch.GetElapsedTime(stepEnd).TotalSeconds));
        loop.Run();
        folder.Delete(recursive: true);

        double[] holdUps = [.. saveGaps.Skip(1).Select(gap => gap - Ratios.Median(plainGaps))];
        Console.WriteLine($"{name}, {state.Sum(tensor => tensor.numel()) * 4e-6:F1} MB with Adam's moments; median (least to most) of {saves - WarmUpSaves} saves");
        Console.WriteLine($"  ms: copy {Ratios.Median(copies) * 1e3:F2}, held up {Ratios.Median(holdUps) * 1e3:F2}, by the first save {holdUps[0] * 1e3:F1}");
        return Ratios.Report("hold-up over the copy's time", holdUps.Zip(copies, (holdUp, copy) => holdUp / copy).Skip(WarmUpSaves), atMost: 2);
    }

    private static double SecondsToCopy(Tensor[] state)
    {
        using DisposeScope scope = NewDisposeScope();
        long start = Stopwatch.GetTimestamp();
        foreach (Tensor tensor in state)
            tensor.clone();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }
}
