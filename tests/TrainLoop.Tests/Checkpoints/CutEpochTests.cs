namespace TrainLoop.Tests;

/// <summary>An epoch that a stop or <c>Steps</c> cuts, and that a later run completes.</summary>
public sealed class CutEpochTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(true, null), InlineData(false, null), InlineData(true, 4)]
    public void A_run_that_is_lengthened_step_by_step_has_the_records_of_one_long_run(bool knowsLength, int? stepsPerValidation)
    {
        TrainLoop<SupervisedBatch> straight = Loop("straight", 9, knowsLength, stepsPerValidation: stepsPerValidation);
        straight.Run();
        // An epoch that a run ends with is not cut, and keeps its last validation.
        foreach (int steps in Enumerable.Range(1, 8).Where(steps => stepsPerValidation is null || steps % 3 > 0))
            Loop("grown", steps, knowsLength, stepsPerValidation: stepsPerValidation).Run();

        Assert.Equal(straight.History.Entries, Loop("grown", 9, knowsLength, stepsPerValidation: stepsPerValidation).Run().History.Entries);
        Assert.Equal(File.ReadAllText(_folder.PathOf("straight.csv")), File.ReadAllText(_folder.PathOf("grown.csv")));
    }

    [Fact]
    public void Until_then_the_cut_epoch_keeps_its_values()
    {
        HistoryEntry[] first = [.. Loop("run", 4).Run().History.Entries];

        Assert.Equal([3, 4], first.Where(entry => entry.Name == "val/loss").Select(entry => entry.Step));
        Assert.Equal(first, Loop("run", 4).Run().History.Entries);
    }

    [Theory]
    [InlineData(true), InlineData(false)]
    public void A_stopped_run_that_carries_on_records_each_epoch_once(bool inNewLoop)
    {
        TrainLoop<SupervisedBatch> straight = Loop("straight", 9), loop = Loop("run", 9, saves: inNewLoop);
        straight.Run();
        int stops = 0;
        for (; ; stops++, loop = inNewLoop ? Loop("run", 9) : loop)
        {
            using IDisposable stopping = loop.Pipeline.On(LoopEvent.StepEnd, run => (run.Progress.Step % 3 > 0 ? run : null)?.Stop("pause"));
            if (loop.Run().Outcome == RunOutcome.Completed)
                break;
        }

        Assert.Equal(6, stops);
        Assert.Equal(straight.History.Entries, loop.History.Entries);
        Assert.Equal(File.ReadAllText(_folder.PathOf("straight.csv")), File.ReadAllText(_folder.PathOf("run.csv")));
    }

    [Fact]
    public void So_does_one_that_was_stopped_in_the_validation_of_a_cut_epoch()
    {
        TrainLoop<SupervisedBatch> stopped = Loop("run", 2);
        stopped.Pipeline.On(LoopEvent.EvalStart, _ => throw new StopTrainingException("pause"));
        stopped.Run();
        Loop("run", 2).Run();

        Assert.Equal(Loop("straight", 3).Run().History.Entries, Loop("run", 3).Run().History.Entries);
    }

    [Fact]
    public void A_history_that_is_loaded_forgets_what_it_had_withdrawn()
    {
        Loop("run", 2).Run();
        (History grown, History straight, History copy) = (Loop("run", 3).Run().History, Loop("straight", 6).Run().History, new());

        foreach ((History from, History to) in new[] { (straight, grown), (grown, copy) })
        {
            using var state = new StateBag();
            from.SaveState(state);
            to.LoadState(state);
        }

        Assert.Equal(straight.Entries, copy.Entries);
    }

    [Fact]
    public void Monitors_and_printers_hear_the_values_that_take_the_place_of_withdrawn_ones()
    {
        using var printed = new StringWriter { NewLine = "|" };
        var stopping = new EarlyStopping(patience: 9) { RestoreBestWeights = false };
        foreach (int steps in new[] { 2, 3 })
        {
            TrainLoop<SupervisedBatch> loop = Loop("run", steps);
            loop.Callbacks.Add(stopping);
            loop.Callbacks.Add(new LogMetrics(printed) { Names = ["val/loss"] });
            loop.Run();
        }

        // w goes 0.2, 0.56 and 1.048, and validation wants 2.
        Assert.Equal(3, stopping.Best!.Value.Step);
        Assert.Equal("epoch 1  val/loss 2.0736|epoch 1  val/loss 0.9063|", $"{printed}");
    }

    private TrainLoop<SupervisedBatch> Loop(string name, int steps, bool knowsLength = true, bool saves = true, int? stepsPerValidation = null)
    {
        TopLevelModule<SupervisedBatch> model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Datasets.FromBatches(_ => Enumerable.Range(1, 3).Select(target => Batch(target)), knowsLength ? 3 : null), model)
        {
            Steps = steps,
            Losses = Mse,
            Validation = new(Targets(2), model),
            EvaluateEvery = stepsPerValidation is { } every ? Every.Steps(every) : Every.Epochs(),
            Checkpoints = saves ? new(_folder.PathOf(name)) { ContinueStopped = true } : null,
            Callbacks = { new CsvLogger(_folder.PathOf($"{name}.csv")) },
        };
        loop.Pipeline.On(LoopEvent.EpochEnd, run => run.Log("w", model.W()));
        return loop;
    }
}
