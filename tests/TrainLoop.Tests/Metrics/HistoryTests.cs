namespace TrainLoop.Tests;

public sealed class HistoryTests
{
    [Fact]
    public void Series_can_be_scoped_and_nested()
    {
        var history = new History();
        history.Record("val/a", 1, epoch: 2, step: 30);
        history.Scope("val").Record("a", 2);
        history.Record("report", new Dictionary<string, object> { ["count"] = 3, ["cat"] = new Dictionary<string, double> { ["f1"] = 0.5 } });

        Assert.Equal(["val/a", "report/count", "report/cat/f1"], history.Names);
        Assert.Equal([1, 2], history["val/a"]);
        Assert.Equal(new HistoryEntry("a", 2, 30, 1), history.Scope("val").EntriesOf("a")[0]);
        Assert.Equal(0.5, history.Scope("report").Latest("cat/f1"));
    }

    [Fact]
    public void It_prints_its_latest_values()
    {
        var history = new History();
        Assert.Equal("no values", $"{history}");
        Array.ForEach([("train/loss", 2), ("val/loss", 0.5), ("train/loss", 1.0 / 3)], entry => history.Record(entry.Item1, entry.Item2));
        Assert.Equal("train/loss: 0.333333, val/loss: 0.5", $"{history}");
    }

    [Fact]
    public void An_unknown_name_lists_the_known_ones()
    {
        var history = new History();
        history.Record("val/accuracy", 1);
        Refused(() => history.Latest("val/acc"), "'val/acc'", "'val/accuracy'");
        Refused(() => history.EntriesOf("val/acc"), "'val/acc'");
    }

    [Fact]
    public void Steps_keep_the_loss_its_smoothed_value_and_the_hyperparameters()
    {
        using var model = OneNumber(Optim.Sgd(0, momentum: 0.5, weightDecay: 0.25));
        var loop = new TrainLoop<SupervisedBatch>(Batches([1], [-1, 0]), model) { Losses = Mse };

        IReadOnlyList<StepRecord> steps = loop.Run().History.Steps;

        Close([1, 0.747475], steps.Select(step => step.SmoothedLoss));
        Assert.Equal(new StepRecord(2, 0.5, 0, 0, 0.5, 0.25), steps[1] with { SmoothedLoss = 0 });
    }

    [Fact]
    public void A_long_run_keeps_evenly_spaced_steps_and_the_latest()
    {
        var log = new StepLog();
        var score = new BatchScore { Terms = { LossTerm.Of("a", tensor(1f), 1, 1, 0) } };
        var group = new ParameterGroup([], 0.1);
        for (long step = 1; step <= 50_001; step++)
            log.Add(step, new StepResult([score], null), group);

        Assert.Equal([.. Enumerable.Range(1, 12_500).Select(index => index * 4L), 50_001], log.Records.Select(record => record.Step));
    }
}
