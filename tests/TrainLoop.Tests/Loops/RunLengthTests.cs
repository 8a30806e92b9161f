namespace TrainLoop.Tests;

public sealed class RunLengthTests
{
    [Fact]
    public void A_run_counted_in_steps_ends_with_a_partial_epoch_that_is_evaluated()
    {
        using var model = OneNumber();
        var recorder = new Recorder();
        var loop = new TrainLoop<SupervisedBatch>(Counting(10), model) { Steps = 25, BatchSize = 1, Losses = Mse, Validation = new(Counting(1), model), Callbacks = { recorder } };

        TrainResult result = loop.Run();

        Assert.Equal([(0, 10), (1, 20), (2, 25)], result.History.EntriesOf("val/loss").Select(entry => (entry.Epoch, entry.Step)));
        Assert.Equal((3, 3, 1.0), (recorder.Count(LoopEvent.EpochEnd), result.Progress.Epoch, result.Progress.Fraction));
    }

    [Fact]
    public void Total_steps_round_each_epoch_up()
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(10), OneNumber()) { Epochs = 3, BatchSize = 1, Accumulate = 4, Losses = Mse };
        Assert.Equal(9, loop.TotalSteps);
        Assert.Equal((9, 30), (loop.Run().Progress.Step, loop.Model.Progress.Iteration));
    }

    [Fact]
    public void Without_a_length_a_run_is_one_epoch_and_running_it_again_trains_nothing()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Losses = Mse, Test = new(Targets(1), model) };
        loop.Run();

        TrainResult again = loop.Run();

        Assert.Equal((RunOutcome.Completed, 1, 1), (again.Outcome, again.Progress.Step, again.History["test/loss"].Count));
        Assert.Equal(0.64, again.Test["loss"], 1e-6);
    }

    [Fact]
    public void After_an_error_the_failed_step_is_made_again()
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(3), OneNumber()) { BatchSize = 1, Shuffle = false, Losses = Mse };
        List<string> seen = loop.WatchBatches();
        using (loop.Pipeline.On(LoopEvent.GradientsReady, _ => throw new IOException("planned"), every: 2))
            Assert.Throws<IOException>(() => loop.Run());

        Assert.Equal((3, "0|1|1|2"), (loop.Run().Progress.Iteration, seen.Joined()));
    }

    [Fact]
    public void A_second_loop_with_other_batches_starts_the_open_epoch_afresh()
    {
        using var model = OneNumber();
        new TrainLoop<SupervisedBatch>(Counting(9), model) { Steps = 5, BatchSize = 1, Losses = Mse }.Run();
        var second = new TrainLoop<SupervisedBatch>(Counting(4), model) { Epochs = 1, BatchSize = 2, Shuffle = false, Losses = Mse };
        List<string> seen = second.WatchBatches();
        second.Run();
        Assert.Equal("0 1|2 3", seen.Joined());
    }

    [Fact]
    public void Progress_counts_what_is_finished()
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(4), OneNumber()) { Epochs = 2, BatchSize = 1, Accumulate = 2, Losses = Mse };
        List<(long, int, long, long, double)> seen = [];
        loop.Pipeline.On(LoopEvent.StepEnd, run => seen.Add((run.Progress.Step, run.Progress.Epoch, run.Progress.Iteration, run.Progress.IterationInEpoch, run.Progress.Fraction)));
        loop.Run();
        Assert.Equal([(1, 0, 2, 2, 0.25), (2, 0, 4, 4, 0.5), (3, 1, 6, 2, 0.75), (4, 1, 8, 4, 1)], seen);
    }

    [Fact]
    public void Validation_follows_its_interval_and_the_last_epoch()
    {
        Assert.Equal([(1, 6), (3, 12), (4, 15)], Validations(Every.Epochs(2)));
        Assert.Equal([(1, 6), (3, 12), (4, 15)], Validations(Every.Steps(6)));
        Assert.Equal([(1, 5), (3, 10), (4, 15)], Validations(Every.Steps(5)));
        Assert.Empty(Validations(Every.Never));
    }

    [Fact]
    public void A_run_whose_steps_are_all_skipped_still_ends()
    {
        var loop = new TrainLoop<SupervisedBatch>(Counting(1), OneNumber()) { Steps = 1, Losses = Mse };
        loop.Pipeline.On(LoopEvent.GradientsReady, run => run.SkipStep());
        Assert.Contains("skipped", loop.Run().StopReason, StringComparison.Ordinal);
    }

    [Fact]
    public void Training_can_be_switched_off()
    {
        using var model = OneNumber();
        TrainResult result = new TrainLoop<SupervisedBatch>(Targets(1), model) { SkipTraining = true, Losses = Mse, Validation = new(Targets(3), model) }.Run();
        Assert.Equal((0, 0, 9), (model.W(), result.Train.Count, result.Validation["loss"]));
    }

    [Fact]
    public void A_single_epoch_takes_other_data_a_cap_and_a_label()
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Targets(5), model) { BatchSize = 1, Shuffle = false, Losses = Mse };

        PassResult capped = loop.RunEpoch(new() { Dataset = Targets(1, 1, 9), MaxBatches = 2, Epoch = 7, Collect = new() { IncludeInputs = true } });
        PassResult whole = loop.RunEpoch(new() { MaxBatches = 100 });

        Close([0.82, 4.64 * 4.64], [capped.Metrics["loss"], whole.Metrics["loss"]], 1e-5);
        Close([0, 0.2, 1, 1], [.. capped.Predictions!.Output.Numbers(), .. capped.Predictions["Input"].Numbers()]);
        Assert.Equal([7, 1], loop.History.EntriesOf("train/loss").Select(entry => entry.Epoch));
        Assert.Null(whole.Predictions);
    }

    [Fact]
    public void The_configuration_is_a_flat_invariant_snapshot()
    {
        using var culture = new CultureScope("sv-SE");
        var loop = new TrainLoop<SupervisedBatch>(Counting(10), OneNumber()) { Steps = 7, BatchSize = 2, Accumulate = 2, Seed = -5, Losses = Mse };
        List<RunConfig> seen = [];
        loop.Pipeline.On(LoopEvent.EpochStart, run => seen.Add(run.Config));
        loop.Run();

        IReadOnlyDictionary<string, string> flat = Assert.Single(seen.Distinct()).ToDictionary();
        string[] keys = ["epochs", "steps", "batch_size", "batch_size_per_rank", "accumulate", "ranks", "seed", "precision"];
        Assert.Equal(["3", "7", "2", "2", "2", "1", "-5", "Float32"], keys.Select(key => flat[key]));
        Assert.Equal(seen[0].StartTime, DateTimeOffset.Parse(flat["start_time"], System.Globalization.CultureInfo.InvariantCulture));
    }

    private static (int, long)[] Validations(Every every)
    {
        using var model = OneNumber();
        var loop = new TrainLoop<SupervisedBatch>(Counting(3), model) { Epochs = 5, BatchSize = 1, Losses = Mse, EvaluateEvery = every, Validation = new(Counting(1), model) };
        return [.. loop.Run().History.Entries.Where(entry => entry.Name == "val/loss").Select(entry => (entry.Epoch, entry.Step))];
    }
}
