namespace TrainLoop.Tests;

/// <summary>Runs in which w equals the number of steps, and validation gives the losses that the test dictates.</summary>
internal static class Scripted
{
    public static TrainLoop<SupervisedBatch> Loop(double[] losses, ICallback<SupervisedBatch>[] callbacks, string? checkpoints = null, int stepsPerValidation = 1, bool inOneEpoch = false)
    {
        TopLevelModule<SupervisedBatch> model = OneNumber(Optim.Sgd(1));
        Tensor Dictated(SupervisedBatch batch) => tensor(losses[(int)(model.W() / stepsPerValidation) - 1]);
        return new(Counting(stepsPerValidation * (inOneEpoch ? losses.Length : 1)), model)
        {
            Epochs = inOneEpoch ? 1 : losses.Length,
            BatchSize = 1,
            Losses = { ["up"] = Loss.Of<SupervisedBatch>(batch => -batch.Output) },
            EvaluateEvery = inOneEpoch ? Every.Steps(stepsPerValidation) : Every.Epochs(),
            EvaluateLosses = false,
            Validation = new(Counting(1), model)
            {
                Metrics = { ["loss"] = Metric.Of<SupervisedBatch>(Dictated, higherIsBetter: false), ["Score@1"] = Metric.Of<SupervisedBatch>(Dictated, higherIsBetter: true) },
            },
            Test = new(Counting(1), model) { Metrics = { ["w"] = Metric.Of<SupervisedBatch>(batch => batch.Output, higherIsBetter: true) } },
            DefaultCallbacks = DefaultCallbacks.None,
            Checkpoints = checkpoints is null ? null : new(checkpoints),
            Callbacks = callbacks,
        };
    }

    public static double WIn(string path)
    {
        using TopLevelModule<SupervisedBatch> model = OneNumber();
        model.Load(path, weightsOnly: true);
        return model.W();
    }

    public static string[] Files(this TempFolder folder) => [.. Directory.EnumerateFiles(folder.Root, "*", SearchOption.AllDirectories)
        .Select(path => Path.GetRelativePath(folder.Root, path).Replace('\\', '/')).Order(StringComparer.Ordinal)];

    /// <summary>Ends the run with an exception once that many steps are made, as a crash would.</summary>
    public static void CrashAfter(this TrainLoop<SupervisedBatch> loop, long steps)
    {
        loop.Pipeline.On(LoopEvent.BatchStart, run => _ = run.Progress.Step < steps ? 0 : throw new TimeoutException("planned"), order: int.MinValue);
        Assert.Throws<TimeoutException>(() => loop.Run());
    }
}
