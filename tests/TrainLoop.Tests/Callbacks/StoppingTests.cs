namespace TrainLoop.Tests;

public sealed class StoppingTests
{
    [Fact]
    public void Early_stopping_waits_its_patience_and_restores_the_best_before_the_test()
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1, 0.9, 0.95, 0.92, 0.1], [new EarlyStopping(patience: 2)]);
        TrainResult result = loop.Run();
        Assert.Equal((RunOutcome.Stopped, 4, 2, 2), (result.Outcome, result.Progress.Epoch, loop.Model.W(), result.Test["w"]));
    }

    [Fact]
    public void Improvement_is_strict_and_beyond_the_least_step()
    {
        Assert.Equal((2, 1), StepsAndW([1, 1, 0], new EarlyStopping()));
        Assert.Equal((3, 2), StepsAndW([1, 0.5, 0.25, 0], new EarlyStopping { MinDelta = 0.25 }));
        Assert.Equal((2, 2), StepsAndW([1, 2, 0], new EarlyStopping { RestoreBestWeights = false }));
        Assert.Equal((3, 2), StepsAndW([2, 1, 3], new EarlyStopping(patience: 9)));
    }

    [Theory]
    [InlineData("val/loss", null, 4)]
    [InlineData("loss", null, 4)]
    [InlineData("val/Score@1", null, 2)]
    [InlineData("score_1", null, 2)]
    [InlineData("val/loss", true, 2)]
    public void NaN_is_never_best_and_the_direction_is_the_metrics_unless_given(string monitor, bool? higherIsBetter, int best) =>
        Assert.Equal((5, best), StepsAndW([double.NaN, 0.7, double.NaN, 0.5, 0.6], new EarlyStopping(monitor, patience: 9) { HigherIsBetter = higherIsBetter }));

    [Fact]
    public void A_bare_name_means_training_if_there_is_no_validation()
    {
        var stopping = new EarlyStopping("mse");
        new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()) { Epochs = 2, Losses = Mse, Callbacks = { stopping } }.Run();
        Assert.Equal(0.64, stopping.Best!.Value.Value, 1e-6);
    }

    [Fact]
    public void Epochs_without_a_new_value_are_ignored()
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop(new double[9], [new EarlyStopping("rare", patience: 2) { HigherIsBetter = false }]);
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Log("rare", 1), every: 2);
        StandardErrorOf(() => Assert.Equal(6, loop.Run().Progress.Epoch));
    }

    [Fact]
    public void A_score_can_be_computed() =>
        Assert.Equal((3, 2), StepsAndW([3, 1, -2, 0], new EarlyStopping { Score = history => Math.Abs(history.Latest("val/loss")), HigherIsBetter = false }));

    [Fact]
    public void An_unknown_name_or_direction_throws()
    {
        TrainLoop<SupervisedBatch> misspelt = Scripted.Loop([1], [new EarlyStopping("val/acuracy")]);
        Refused(() => misspelt.Run(), "'val/acuracy'", "'val/loss'", "HigherIsBetter");
        Assert.Equal(0, misspelt.Model.Progress.Step);
        Refused(() => StepsAndW([1, 2], new EarlyStopping("val/acuracy") { HigherIsBetter = true }), "'val/acuracy'", "'val/loss'");
        StandardErrorOf(() => Refused(() => StepsAndW([1, 2], new EarlyStopping("never") { HigherIsBetter = true }), "'never'"));
        Refused(() => StepsAndW([1], new EarlyStopping { Score = _ => 0 }), "HigherIsBetter");
        Refused(() => new TrainLoop<SupervisedBatch>(Targets(1), OneNumber()) { Losses = Mse, Callbacks = { new EarlyStopping() } }.Run(), "Give the loop a Validation");
        Refused(() => _ = new EarlyStopping(patience: 0), "patience");
    }

    [Fact]
    public void A_callback_can_serve_a_second_run_afresh_or_remembering()
    {
        EarlyStopping fresh = new(), remembering = new() { ResetOnNewRun = false, RestoreBestWeights = false };
        StepsAndW([1, 2], fresh);
        StepsAndW([1, 2], remembering);
        Assert.Equal((3, 2), StepsAndW([5, 4, 6], fresh));
        Assert.Equal((1, 1), StepsAndW([5, 4, 6], remembering));
    }

    [Fact]
    public void Threshold_stopping_counts_worse_values_in_a_row()
    {
        Assert.Equal((2, 2), StepsAndW([1, 1.5, 0], new ThresholdStopping("val/loss", 1)));
        Assert.Equal((4, 4), StepsAndW([0, 1, double.NaN, 0, 5], new ThresholdStopping("Score@1", 1, patience: 2)));
    }

    [Fact]
    public void Predictions_that_are_all_alike_give_a_warning_and_stop_only_if_asked()
    {
        static (bool Warned, RunOutcome Outcome) Run(AllPredictionsSame check, params float[] inputs)
        {
            using var model = new TopLevelModule<SupervisedBatch>(nn.Linear(1, 1), batch => batch.Output = batch.Input);
            var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { SkipTraining = true, Validation = new(Targets(inputs), model), Callbacks = { check } };
            RunOutcome outcome = default;
            return (StandardErrorOf(() => outcome = loop.Run().Outcome).Contains("predictions are", StringComparison.Ordinal), outcome);
        }

        Assert.Equal((true, RunOutcome.Completed), Run(new(), 2, 2));
        Assert.Equal((true, RunOutcome.Stopped), Run(new(0) { Stops = true }, 0, 0));
        Assert.Equal((false, RunOutcome.Completed), Run(new(0) { Stops = true }, 2, 2));
        Assert.Equal([false, true, true], new AllPredictionsSame[] { new(), new() { Tolerance = 0.5 }, new() { Decode = output => output.gt(0) } }.Select(check => Run(check, 1, 1.25f).Warned));
    }

    [Fact]
    public void Phases_can_be_shortened_and_open_accumulation_is_flushed()
    {
        static (int, int, long) Run(LimitBatches limit, int batches = 10)
        {
            using var model = OneNumber(Optim.Sgd(0));
            var recorder = new Recorder();
            new TrainLoop<SupervisedBatch>(Counting(batches), model)
            {
                BatchSize = 1,
                Accumulate = 2,
                Losses = Mse,
                Validation = new(Counting(batches), model) { BatchSize = 1 },
                Callbacks = { limit, recorder },
            }.Run();
            return (recorder.Count(LoopEvent.BatchEnd), recorder.Count(LoopEvent.EvalBatchEnd), model.Progress.Step);
        }

        Assert.Equal((3, 3, 2), Run(new ShortEpoch(0.25)));
        Assert.Equal((1, 10, 1), Run(new ShortEpoch(alsoValidation: false)));
        Assert.Equal((7, 7, 4), Run(new ShortEpoch(0.07), batches: 100));
        Assert.Equal((5, 2, 3), Run(new LimitBatches(train: 5, validation: 2)));
        Assert.Equal((10, 10, 5), Run(new LimitBatches(train: 99)));
    }

    private static (long, double) StepsAndW(double[] losses, Callback callback)
    {
        TrainLoop<SupervisedBatch> loop = Scripted.Loop(losses, [callback]);
        return (loop.Run().Progress.Step, loop.Model.W());
    }
}
