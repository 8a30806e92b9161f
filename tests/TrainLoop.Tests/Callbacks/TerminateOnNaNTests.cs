namespace TrainLoop.Tests;

public sealed class TerminateOnNaNTests
{
    private readonly TopLevelModule<SupervisedBatch> _model = OneNumber();

    [Theory]
    [InlineData(float.NaN)]
    [InlineData(float.PositiveInfinity)]
    public void A_bad_training_loss_stops_the_run_with_clean_weights(float bad)
    {
        TrainResult result = new TrainLoop<SupervisedBatch>(Batches([1], [1], [5], [bad], [1]), _model) { Accumulate = 2, Losses = Mse }.Run();

        Assert.Equal(RunOutcome.Stopped, result.Outcome);
        Assert.Contains(FormattableString.Invariant($"loss is {bad} (from 'mse') in batch 4 of epoch 1"), result.StopReason, StringComparison.Ordinal);
        Assert.Equal(0.2, _model.W(), 1e-6);
    }

    [Fact]
    public void A_bad_validation_loss_stops_the_run()
    {
        TrainResult result = new TrainLoop<SupervisedBatch>(Targets(1), _model) { Epochs = 3, Losses = Mse, Validation = new(Targets(float.NaN), _model) }.Run();
        Assert.Equal((RunOutcome.Stopped, 1), (result.Outcome, result.Progress.Epoch));
        Assert.Contains("validation loss is NaN", result.StopReason, StringComparison.Ordinal);
    }

    [Fact]
    public void The_stop_is_reported_once_and_not_again_by_a_later_run()
    {
        var guard = new TerminateOnNaN();
        string Warnings(float target) => StandardErrorOf(() => new TrainLoop<SupervisedBatch>(Targets(target), OneNumber()) { Losses = Mse, Callbacks = { guard } }.Run());

        Assert.Equal(
            "TrainLoop: warning: The run was stopped. The training loss is NaN (from 'mse') in batch 1 of epoch 1. Check that batch's data, or lower the learning rate.",
            Warnings(float.NaN).TrimEnd());
        Assert.Empty(Warnings(1));
    }

    [Theory]
    [InlineData(false, 1), InlineData(true, 0)]
    public void Batch_norm_that_has_seen_a_single_sample_is_reported(bool dropLast, int warnings)
    {
        var loop = new TrainLoop<SupervisedBatch>(Blobs(9), TopLevelModule.Supervised(Classifier(noisy: true))) { Epochs = 2, BatchSize = 4, DropLast = dropLast, Losses = CrossEntropy };
        string[] lines = StandardErrorOf(() => loop.Run()).Split('\n', StringSplitOptions.RemoveEmptyEntries);

        Assert.Equal(warnings, lines.Length);
        Assert.All(lines, line => Assert.Matches("batch norm '1'.*after epoch 1.*DropLast", line));
    }

    [Fact]
    public void A_history_value_can_be_watched()
    {
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), _model) { Epochs = 5, Losses = Mse, Callbacks = { new TerminateOnNaN("norm") } };
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Log("norm", 1.0 / (2 - run.Epoch)));
        Assert.Equal("'norm' is Infinity in epoch 3.", loop.Run().StopReason);
    }

    [Fact]
    public void A_watched_name_that_never_appears_is_reported() => Assert.Contains("'nrom'", StandardErrorOf(() =>
        new TrainLoop<SupervisedBatch>(Targets(1), _model) { Losses = Mse, Callbacks = { new TerminateOnNaN("nrom") } }.Run()), StringComparison.Ordinal);

    [Fact]
    public void The_guard_can_be_switched_off()
    {
        TrainResult result = new TrainLoop<SupervisedBatch>(Targets(float.NaN), _model) { Losses = Mse, DefaultCallbacks = DefaultCallbacks.None }.Run();
        Assert.Equal((RunOutcome.Completed, double.NaN), (result.Outcome, _model.W()));
    }

    [Fact]
    public void A_single_step_reports_the_stop_as_an_exception()
    {
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), _model) { Losses = Mse };
        Assert.Throws<StopTrainingException>(() => loop.Step(Batch(float.NaN)));
        loop.Step(Batch(1));
        Assert.Equal(0.2, _model.W(), 1e-6);
    }
}
