namespace TrainLoop.Tests;

public sealed class DryRunTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void A_dry_run_trains_evaluates_and_saves_but_leaves_model_and_disk_as_they_were()
    {
        using BusyRun plain = new(_folder.PathOf("plain")), tried = new(_folder.PathOf("tried"));
        var recorder = new Recorder();
        tried.Loop.Callbacks.Add(recorder);

        DryRunReport report = tried.Loop.DryRun(steps: 2);

        Assert.Empty(report.Problems);
        Assert.Equal((2, 2, 3), (recorder.Count(LoopEvent.StepEnd), recorder.Count(LoopEvent.EvalEnd), recorder.Count(LoopEvent.EvalBatchEnd)));
        Assert.Equal(["CsvLogger", "BestSaver"], report.LeftOut);
        Assert.InRange(report.CheckpointBytes!.Value, 3 * 4 * 163, 100_000);
        Assert.Contains("found no problem", report.ToString(), StringComparison.Ordinal);
        Assert.Empty(Directory.GetFileSystemEntries(_folder.Root));
        plain.Loop.Run();
        tried.Loop.Run();
        Assert.Equal(plain.Describe(), tried.Describe());
    }

    [Fact]
    public void Problems_are_reported_with_their_remedies()
    {
        static string Problem(TrainLoop<SupervisedBatch> loop) => loop.DryRun().Problems[0];
        TopLevelModule<SupervisedBatch> model = OneNumber();
        File.WriteAllText(_folder.PathOf("file"), "");

        Assert.Contains("Losses is empty", Problem(new(Counting(2), model)), StringComparison.Ordinal);
        Assert.Contains("NaN", Problem(new(Targets(float.NaN), model) { Losses = Mse }), StringComparison.Ordinal);
        Assert.Contains("gradient of '_w' is not finite", Problem(new(Counting(2), model) { Losses = { ["root"] = Loss.Of<SupervisedBatch>(batch => batch.Output.sqrt()) } }), StringComparison.Ordinal);
        Assert.Contains("val/acuracy", Problem(new(Counting(2), model) { Losses = Mse, Callbacks = { new EarlyStopping("val/acuracy") } }), StringComparison.Ordinal);
        Assert.Contains("can be written to", Problem(new(Counting(2), model) { Losses = Mse, Checkpoints = new(_folder.PathOf("file/run")) }), StringComparison.Ordinal);
        Assert.Contains("bad row", Problem(new(Counting(2), model) { Losses = Mse, Test = new(new Generated(2, (_, _) => throw new FormatException("bad row")), model) }), StringComparison.Ordinal);
        Assert.Equal((0, 0), (model.W(), model.Progress.Step));
    }

    [Fact]
    public void Idle_parameters_leaks_and_slow_parts_get_advice()
    {
        using var leaky = new SharedRun(null, batchSize: 2);
        List<Tensor> kept = [];
        leaky.Loop.Pipeline.On(LoopEvent.StepEnd, run => kept.Add(run.Keep(ones(1))));
        string advice = leaky.Loop.DryRun().ToString();
        Assert.Contains("'unused'", advice, StringComparison.Ordinal);
        Assert.Contains("leaves 1 more tensors", advice, StringComparison.Ordinal);

        var slow = new TrainLoop<SupervisedBatch>(new Generated(3, (_, _) => Slowly(new SupervisedDatum(tensor(1f), tensor(1f)))), OneNumber()) { BatchSize = 1, Losses = Mse };
        slow.Pipeline.On(LoopEvent.BatchEnd, _ => Slowly(0));
        DryRunReport report = slow.DryRun();
        Assert.True(report.Passed);
        Assert.Collection(report.Advice.Order(StringComparer.Ordinal), first => Assert.Contains("Workers", first, StringComparison.Ordinal), second => Assert.Contains("OnBatchEnd", second, StringComparison.Ordinal));
    }

    private static T Slowly<T>(T value)
    {
        Thread.Sleep(150);
        return value;
    }
}
