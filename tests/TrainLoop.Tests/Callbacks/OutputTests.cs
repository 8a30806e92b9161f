namespace TrainLoop.Tests;

public sealed class OutputTests : IDisposable
{
    private readonly StringWriter _output = new() { NewLine = "\n" };
    private readonly FakeClock _clock = new();

    public void Dispose() => _output.Dispose();

    [Theory]
    [InlineData("en-US")]
    [InlineData("de-DE")]
    [InlineData("sv-SE")]
    public void Fresh_values_are_printed_by_phase_and_alike_in_every_locale(string locale)
    {
        using var culture = new CultureScope(locale);
        TrainLoop<SupervisedBatch> loop = Loop(new LogMetrics(_output));
        loop.Pipeline.On(LoopEvent.EpochStart, run => run.Log("constraint\n", -0.25), every: 2);

        loop.Run();

        Assert.Equal("""
            epoch 1  train/loss 2.2500  train/mse 2.2500
            epoch 2  train/loss 2.2500  train/mse 2.2500
            epoch 2  constraint? -0.2500  val/loss 1.000e-6  val/mse 1.000e-6
            test/loss 4.0000  test/mse 4.0000

            """, $"{_output}");
    }

    [Fact]
    public void Names_and_a_frequency_narrow_the_output()
    {
        Loop(new LogMetrics(_output) { Names = ["train/loss", "val/mse"], EveryEpochs = 2 }).Run();
        Assert.Equal("epoch 2  train/loss 2.2500\nepoch 2  val/mse 1.000e-6\n", $"{_output}");
    }

    [Fact]
    public void A_listed_name_that_is_missing_throws_or_warns_once()
    {
        TrainLoop<SupervisedBatch> strict = Loop(new LogMetrics(_output) { Names = ["train/acc"] });
        Refused(() => strict.Run(), "'train/acc'", "'train/mse'");
        Assert.Equal(1, strict.Model.Progress.Epoch);

        string warnings = StandardErrorOf(() => Loop(new LogMetrics(_output) { Names = ["train/acc"], Lenient = true }).Run());
        Assert.Contains("'train/acc'", Assert.Single(warnings.Trim().Split('\n')), StringComparison.Ordinal);
    }

    [Fact]
    public void Values_can_be_sent_elsewhere()
    {
        var elsewhere = new Elsewhere();
        new EvalLoop<SupervisedBatch>(Targets(3)) { Metrics = { ["mean"] = MeanTarget }, Callbacks = { elsewhere } }.Run();
        Assert.Equal(new Dictionary<string, double> { ["val/mean"] = 3 }, elsewhere.Values);
    }

    [Fact]
    public void Runs_and_epochs_are_announced()
    {
        var announcer = new PrintProgress(_output);
        Loop(announcer).Run();
        new EvalLoop<SupervisedBatch>(Targets(3)) { Callbacks = { announcer } }.Run();
        Assert.Equal("Training started\nStarting epoch 1/2\nStarting epoch 2/2\nTraining completed\nEvaluation started\nEvaluation completed\n", $"{_output}");
    }

    [Fact]
    public void Redirected_progress_is_a_plain_line_now_and_then()
    {
        using var culture = new CultureScope("de-DE");
        Loop(new ProgressBar(_output) { Clock = _clock, Interval = TimeSpan.FromSeconds(5) }).Run();
        Assert.Equal("""
            epoch 1/2  train  3/4  0.5/s  0:02 left  loss 2.2500  mse 2.2500
            epoch 1/2  train  4/4  0.5/s  0:08  loss 2.2500  mse 2.2500
            epoch 2/2  train  3/4  0.5/s  0:02 left  loss 2.2500  mse 2.2500
            epoch 2/2  train  4/4  0.5/s  0:08  loss 2.2500  mse 2.2500
            epoch 2/2  val    1/1  0.5/s  0:02  loss 1.000e-6  mse 1.000e-6
            epoch 2/2  test   1/1  0.5/s  0:02  loss 4.0000  mse 4.0000

            """, $"{_output}");
    }

    [Fact]
    public void On_a_terminal_one_line_is_redrawn()
    {
        Loop(new ProgressBar(_output) { Clock = _clock, Redraws = true }).Run();
        string[] drawings = $"{_output}".Split('\n')[0].Split('\r', StringSplitOptions.RemoveEmptyEntries);
        Assert.Equal(5, drawings.Length);
        Assert.Equal("epoch 1/2  train  [#####     ] 2/4  0.5/s  0:04 left  loss 2.2500  mse 2.2500", drawings[1]);
        Assert.Equal(drawings[3].Length, drawings[4].Length);
    }

    [Fact]
    public void Quiet_is_silent()
    {
        Loop(new ProgressBar(_output) { Quiet = true }).Run();
        Loop(new ProgressBar(_output), new LogMetrics(_output), new PrintProgress(_output)).RunEpoch(new() { Quiet = true });
        Assert.Equal("", $"{_output}");
    }

    [Fact]
    public void A_progress_display_that_breaks_does_not_end_the_run()
    {
        using var broken = new BrokenWriter();
        Assert.Equal(RunOutcome.Completed, Loop(new ProgressBar(broken)).Run().Outcome);
    }

    private TrainLoop<SupervisedBatch> Loop(params ICallback<SupervisedBatch>[] callbacks)
    {
        var model = OneNumber(Optim.Sgd(0));
        var loop = new TrainLoop<SupervisedBatch>(Targets(1.5f, 1.5f, 1.5f, 1.5f), model)
        {
            Epochs = 2,
            BatchSize = 1,
            Losses = Mse,
            EvaluateEvery = Every.Epochs(2),
            Validation = new(Targets(0.001f), model),
            Test = new(Targets(2), model),
            Callbacks = callbacks,
        };
        loop.Pipeline.On(LoopEvent.ForwardEnd, _ => _clock.Seconds += 2);
        return loop;
    }

    private sealed class FakeClock : TimeProvider
    {
        public long Seconds { get; set; }

        public override long TimestampFrequency => 1;

        public override long GetTimestamp() => Seconds;
    }

    private sealed class BrokenWriter : StringWriter
    {
        public override void Write(string? value) => throw new IOException("closed");
    }

    private sealed class Elsewhere : LogMetrics
    {
        public IReadOnlyDictionary<string, double>? Values { get; private set; }

        protected override void Write(IRunContext run, IReadOnlyDictionary<string, double> values) => Values = values;
    }
}
