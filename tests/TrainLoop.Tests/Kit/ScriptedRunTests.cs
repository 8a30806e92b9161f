using TrainLoop.Testing;

namespace TrainLoop.Tests;

public sealed class ScriptedRunTests
{
    [Fact]
    public void It_records_the_dictated_values_exactly()
    {
        var script = new ScriptedRun { StepsPerEpoch = 2 }.WithLoss("train/loss", 0.3, double.NaN, 0.1).WithScore("train/f1", 0.7).WithScore("test/top", 1, 2, 3);
        History history = script.Run().History;

        Assert.Equal([0.3, double.NaN, 0.1], history["train/loss"]);
        Assert.Equal([0.7, 0.7, 0.7], history["train/f1"]);
        Assert.Equal([3], history["test/top"]);
        Assert.Equal(6, script.Weight);
    }

    [Fact]
    public void Monitors_know_the_direction_and_the_weight_shows_what_they_restored()
    {
        using var folder = new TempFolder();
        var script = new ScriptedRun().WithScore("val/accuracy", 0.5, 0.9, 0.7, 0.6, 1);

        Assert.Equal(4, script.Run(new EarlyStopping("accuracy", patience: 2), new BestSaver(folder.Root, monitor: "accuracy")).Progress.Epoch);
        Assert.Equal(2, script.Weight);
    }

    [Fact]
    public void It_resumes_from_checkpoints()
    {
        using var folder = new TempFolder();
        var events = new EventRecorder();
        new ScriptedRun { Checkpoints = new(folder.Root) }.WithLoss("val/loss", 3, 2).Run();

        Assert.Equal([3, 2, 1], new ScriptedRun { Checkpoints = new(folder.Root) }.WithLoss("val/loss", 9, 9, 1).Run(events).History["val/loss"]);
        Assert.Equal(new(LoopEvent.Resumed, Phase.Train, 2, 2, false), events.Events[2]);
    }

    [Fact]
    public void Raised_events_are_recorded()
    {
        var heard = new EventRecorder<int>();
        new ScriptedRun { Epochs = 2 }.Run(new DelegateCallback(LoopEvent.EpochEnd, run => run.Raise(run.Epoch), 0), heard);
        Assert.Equal([0, 1], heard.Events);
    }

    [Fact]
    public void A_wrong_script_is_refused()
    {
        Refused(() => new ScriptedRun().WithLoss("loss", 1), "'loss'", "val/");
        Refused(() => new ScriptedRun().WithLoss("val/loss"), "at least one");
    }

    [Fact]
    public void The_tiny_loop_learns_and_leaves_the_generator_alone()
    {
        byte[] before = TorchRandom.State();
        TrainLoop<SupervisedBatch> loop = Tiny.Loop();

        Assert.Equal(before, TorchRandom.State());
        Assert.Equal(Tiny.Classifier().Weights(), loop.Model.Model.Weights());
        Assert.NotEqual(Tiny.Classifier(seed: 1).Weights(), loop.Model.Model.Weights());
        Assert.InRange(loop.Run().Validation["accuracy"], 0.8, 1);
        Assert.Equal([12, 12], [loop.Model.Progress.Step, Tiny.Loop(accumulate: 2).TotalSteps]);
    }
}
