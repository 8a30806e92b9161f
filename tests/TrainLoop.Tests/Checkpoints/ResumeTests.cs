namespace TrainLoop.Tests;

public sealed class ResumeTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData(null, false)]
    [InlineData(4, false)]
    [InlineData(null, true)]
    public void A_new_program_carries_on_after_a_cancellation_at_any_event(int? iterationsPerEpoch, bool wrapped)
    {
        BusyRun Make(string name, int workers) => new(
            _folder.PathOf(name), workers, iterationsPerEpoch: iterationsPerEpoch, optimizer: wrapped ? Optim.FromTorchSharp(parameters => optim.SGD(parameters, 0.05, momentum: 0.9)) : null);
        var recorder = new Recorder();
        string expected = Finished(Make("straight", 0), recorder);
        for (int events = 1; events < recorder.Events.Count; events += 11)
        {
            using var cancellation = new CancellationTokenSource();
            using (BusyRun first = Make($"{events}", 1))
            {
                first.Loop.Callbacks.Add(new CancelAt(events, cancellation));
                first.Loop.Run(cancellation.Token);
            }

            Assert.Equal(expected, Finished(Make($"{events}", events % 2)));
        }
    }

    [Fact]
    public void A_crash_at_any_step_is_carried_on_from_the_last_checkpoint()
    {
        string expected = Finished(new(_folder.PathOf("straight")));
        for (int steps = 1; steps < 9; steps++)
        {
            using (var first = new BusyRun(_folder.PathOf($"{steps}"), everySteps: 2))
                first.Loop.CrashAfter(steps);
            Assert.Equal(expected, Finished(new(_folder.PathOf($"{steps}"), everySteps: 2)));
        }
    }

    [Fact]
    public void No_batch_is_replayed_or_skipped()
    {
        string[] all = ["0", "1", "2", "3", "4", "0", "1", "2", "3", "4"];
        for (int saved = 1; saved < all.Length; saved++)
        {
            List<string> loaded = [];
            var data = new Generated(5, (index, _) =>
            {
                loaded.Add($"{index}");
                return new(zeros(1), zeros(1));
            });
            TrainLoop<SupervisedBatch> Make() =>
                new(data, OneNumber()) { Epochs = 2, BatchSize = 1, Shuffle = false, Losses = Mse, Checkpoints = new(_folder.PathOf($"{saved}")) { EverySteps = 1 } };
            Make().CrashAfter(saved);
            loaded.Clear();

            Assert.Equal(10, Make().Run().Progress.Step);
            Assert.Equal(all[saved..], loaded);
        }
    }

    [Fact]
    public void Schedule_and_momentum_come_back()
    {
        TrainLoop<SupervisedBatch> Make(string name, int epochs, OptimizerRecipe optimizer, Schedule? schedule = null) => new(Targets(0), OneNumber(optimizer, schedule))
        {
            Epochs = epochs,
            Losses = { ["w"] = Loss.Of<SupervisedBatch>(batch => batch.Output) },
            Checkpoints = new(_folder.PathOf(name)),
        };
        Schedule halving = Schedule.Of(at => at.BaseRate / (1 << (int)(at.Time / 2)), ScheduleUnit.Epoch);
        Make("rate", 2, Optim.Sgd(1), halving).Run();
        Assert.Equal([1, 1, 0.5, 0.5, 0.25, 0.25], Make("rate", 6, Optim.Sgd(1), halving).Run().History.Steps.Select(step => step.LearningRate));

        Make("momentum", 1, Optim.Sgd(0.1, 0.9)).Run();
        TrainLoop<SupervisedBatch> second = Make("momentum", 2, Optim.Sgd(0.1, 0.9));
        second.Run();
        Assert.Equal(-0.29, second.Model.W(), 1e-6);
    }

    [Fact]
    public void The_weight_of_the_models_penalty_is_not_saved()
    {
        TrainLoop<SupervisedBatch> Make(int epochs) => new(Targets(1), OneNumber()) { Epochs = epochs, Losses = Mse, Checkpoints = new(_folder.Root) };
        (TrainLoop<SupervisedBatch> first, TrainLoop<SupervisedBatch> second) = (Make(1), Make(2));
        first.Pipeline.On(LoopEvent.BatchStart, run => run.RegularizerWeight = 5);
        first.Run();

        Assert.Equal((2, 1), (second.Run().History["train/loss"].Count, second.Model.RegularizerWeight));
    }

    [Fact]
    public void A_save_asked_for_inside_a_step_waits_for_its_end()
    {
        var loop = new TrainLoop<SupervisedBatch>(Batches([1, 2, 3], [10], [99]), OneNumber()) { Accumulate = 2, Losses = Mse };
        loop.Pipeline.On(LoopEvent.BatchEnd, run => (run.BatchIndex == 0 ? run : null)?.Save(_folder.PathOf("asked.safetensors")));
        loop.Run();
        Assert.Equal(0.8, Scripted.WIn(_folder.PathOf("asked.safetensors")), 1e-6);
    }

    [Fact]
    public void A_finished_run_trains_nothing_and_more_epochs_continue_it_from_its_last_weights()
    {
        string three = Finished(new(_folder.PathOf("a")));
        var recorder = new Recorder();

        Assert.Equal(three, Finished(new(_folder.PathOf("a")), recorder));
        Assert.Equal(0, recorder.Count(LoopEvent.EpochStart));
        Assert.Equal(Finished(new(_folder.PathOf("b"), epochs: 5)), Finished(new(_folder.PathOf("a"), epochs: 5)));
    }

    [Fact]
    public void An_early_stopped_run_stays_stopped_with_its_best_weights()
    {
        (RunOutcome, string?, long, double, double) Run(params double[] losses)
        {
            TrainLoop<SupervisedBatch> loop = Scripted.Loop(losses, [new EarlyStopping(patience: 2)], _folder.Root);
            TrainResult result = loop.Run();
            return (result.Outcome, result.StopReason, result.Progress.Step, loop.Model.W(), Assert.Single(result.History["test/w"]));
        }

        var expected = (RunOutcome.Stopped, "'val/loss' has not improved on 0.9 in 2 evaluations in a row.", 4, 2, 2);
        Assert.Equal(expected, Run(1, 0.9, 0.95, 0.92, 0.1));
        Assert.Equal(expected, Run(1, 0.9, 0.95, 0.92, 0.1, 0.1));
    }

    [Fact]
    public void What_callbacks_set_up_at_the_start_does_not_overwrite_the_checkpoint()
    {
        List<(bool, long)> starts = [];
        TrainLoop<SupervisedBatch> Make(int epochs)
        {
            var loop = new TrainLoop<SupervisedBatch>(Targets(2), OneNumber()) { Epochs = epochs, Losses = Mse, Checkpoints = new(_folder.Root) };
            loop.Pipeline.On(LoopEvent.TrainStart, run =>
            {
                starts.Add((run.IsResumed, run.Progress.Step));
                run.Model.parameters().Single().detach().fill_(1);
                run.Log("started", 1);
            });
            return loop;
        }

        Make(1).Run();
        TrainLoop<SupervisedBatch> second = Make(2);

        Assert.Single(second.Run().History["started"]);
        Assert.Equal(1.36, second.Model.W(), 1e-6);
        Assert.Equal([(false, 0), (true, 1)], starts);
    }

    [Fact]
    public void Changed_settings_or_shapes_are_refused_with_both_values_before_anything_changes()
    {
        TrainLoop<SupervisedBatch> Make(int samples = 8, int batchSize = 4, int width = 3, OptimizerRecipe? optimizer = null) =>
            new(Blobs(samples), TopLevelModule.Supervised(nn.Linear(4, width), optimizer ?? Optim.Adam())) { BatchSize = batchSize, Losses = CrossEntropy, Checkpoints = new(_folder.Root) };
        void Refuses(TrainLoop<SupervisedBatch> loop, params string[] words)
        {
            (double[] weights, string[] files) = (loop.Model.Model.Weights(), _folder.Files());
            Refused(() => loop.Run(), ["checkpoint-000000002", .. words]);
            Assert.Equal(weights, loop.Model.Model.Weights());
            Assert.Equal(files, _folder.Files());
            Assert.Equal((0, 0), (loop.Model.Progress.Step, loop.History.Entries.Count));
        }

        Make().Run();

        Refuses(Make(samples: 9), "dataset size was 8 and is now 9");
        Refuses(Make(batchSize: 2), "BatchSize was 4 and is now 2");
        Refuses(Make(width: 5), "'weight'", "[3, 4]", "[5, 4]");
        Refuses(Make(optimizer: Optim.Sgd(0.1)), "Adam", "SGD");
    }

    [Fact]
    public void Every_setting_that_chooses_the_samples_must_stay_the_same()
    {
        new TrainLoop<SupervisedBatch>(Counting(5), OneNumber()) { BatchSize = 2, Seed = 1, Shuffle = true, Losses = Mse, Checkpoints = new(_folder.Root) }.Run();
        var changed = new TrainLoop<SupervisedBatch>(Counting(5), OneNumber())
        {
            BatchSize = 2,
            Seed = 2,
            Shuffle = false,
            DropLast = true,
            Accumulate = 2,
            IterationsPerEpoch = 4,
            Losses = Mse,
            Checkpoints = new(_folder.Root),
        };

        Refused(() => changed.Run(),
            "Seed was 1 and is now 2", "Shuffle was True and is now False", "DropLast was False and is now True", "Accumulate was 1 and is now 2", "IterationsPerEpoch was not set and is now 4");
    }

    [Fact]
    public void Two_callbacks_of_one_name_each_get_their_own_state_back()
    {
        Scripted.Loop([1, 2], [new Adding(1), new Adding(10)], _folder.Root).Run();
        Adding[] resumed = [new(1), new(10)];
        Scripted.Loop([1, 2, 3], [.. resumed], _folder.Root).Run();
        Assert.Equal([3, 30], resumed.Select(callback => callback.Sum));
    }

    [Fact]
    public void What_the_program_has_changed_since_wins_with_a_warning()
    {
        TrainLoop<SupervisedBatch> Make(int epochs, double rate, double weight, bool frozen)
        {
            var net = nn.Linear(1, 1);
            nn.init.zeros_(net.weight);
            nn.init.zeros_(net.bias!).requires_grad = !frozen;
            return new(new SupervisedDataset(ones(1, 1), ones(1)), TopLevelModule.Supervised(net, Optim.Sgd(rate)))
            {
                Epochs = epochs,
                Losses = { ["mse"] = Loss.MeanSquaredError(weight) },
                Checkpoints = new(_folder.Root),
            };
        }

        Make(1, 0.1, 1, frozen: true).Run();
        TrainLoop<SupervisedBatch> changed = Make(2, 0.5, 0.25, frozen: false);

        Assert.Matches("rate of group 0 from 0.1 to 0.5.*requires_grad of 'bias' from 0 to 1.*'mse' from 1 to 0.25", StandardErrorOf(() => changed.Run()));
        Close([0.4, 0.2], changed.Model.Model.Weights());
        Assert.Equal("", StandardErrorOf(() => Make(3, 0.5, 0.25, frozen: false).Run()));
    }

    [Fact]
    public void The_same_loop_carries_on_without_checkpoints_in_the_modes_that_its_epoch_had()
    {
        using var net = Classifier(noisy: true);
        using var cancellation = new CancellationTokenSource();
        var loop = new TrainLoop<SupervisedBatch>(Blobs(4), TopLevelModule.Supervised(net)) { BatchSize = 2, Losses = CrossEntropy };
        List<bool> modes = [];
        loop.Pipeline.On(LoopEvent.EpochStart, _ => ((nn.Module)net[1]).eval());
        loop.Pipeline.On(LoopEvent.BatchStart, _ => modes.Add(((nn.Module)net[1]).training));
        loop.Pipeline.On(LoopEvent.StepEnd, _ => cancellation.Cancel());

        Assert.Equal([RunOutcome.Cancelled, RunOutcome.Completed], [loop.Run(cancellation.Token).Outcome, loop.Run().Outcome]);
        Assert.Equal([false, false], modes);
    }

    [Fact]
    public void A_sampler_that_learns_finishes_its_open_pass_as_it_had_chosen_it()
    {
        TrainLoop<SupervisedBatch> Make() => new(Counting(3), OneNumber()) { Epochs = 2, BatchSize = 1, Sampler = new Rotating(), Losses = Mse, Checkpoints = new(_folder.Root) { EverySteps = 1 } };
        Make().CrashAfter(1);
        TrainLoop<SupervisedBatch> second = Make();
        List<string> seen = second.WatchBatches();
        second.Run();
        Assert.Equal("1|2|1|2|0", seen.Joined());
    }

    [Fact]
    public void The_open_pass_of_a_sampler_that_learns_holds_the_samples_of_all_ranks()
    {
        TrainLoop<SupervisedBatch> Make(IProcessGroup? world) =>
            new(Counting(6), RankTests.On(world)) { BatchSize = 2, Sampler = new Rotating(), Losses = Mse, Checkpoints = new(_folder.Root) { EverySteps = 1 } };
        DataParallel.Run(2, world =>
        {
            Make(world).CrashAfter(1);
            return 0;
        });
        TrainLoop<SupervisedBatch> alone = Make(null);
        List<string> seen = alone.WatchBatches();
        alone.Run();
        Assert.Equal("2 3|4 5", seen.Joined());
    }

    [Fact]
    public void A_stop_by_exception_is_repeated_without_a_test_and_any_stop_can_be_overruled()
    {
        TrainResult Run(bool continues)
        {
            TopLevelModule<SupervisedBatch> model = OneNumber();
            var loop = new TrainLoop<SupervisedBatch>(Targets(1), model) { Epochs = 3, Losses = Mse, Test = new(Targets(1), model), Checkpoints = new(_folder.Root) { ContinueStopped = continues } };
            loop.Pipeline.On(LoopEvent.LossEnd, run => _ = run.Epoch == 1 && !continues ? throw new StopTrainingException("now") : 0);
            return loop.Run();
        }

        (RunOutcome, long, int) Summary(TrainResult result) => (result.Outcome, result.Progress.Step, result.Test.Count);
        Assert.Equal((RunOutcome.Stopped, 1, 0), Summary(Run(continues: false)));
        Assert.Contains("ContinueStopped", StandardErrorOf(() => Assert.Equal((RunOutcome.Stopped, 1, 0), Summary(Run(continues: false)))), StringComparison.Ordinal);
        Assert.Equal((RunOutcome.Completed, 3, 2), Summary(Run(continues: true)));
    }

    [Fact]
    public void A_cancellation_in_an_epochs_last_step_is_saved_before_validation()
    {
        using var cancellation = new CancellationTokenSource();
        var recorder = new Recorder();
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1], [recorder], _folder.Root);
        loop.Pipeline.On(LoopEvent.StepEnd, _ => cancellation.Cancel());
        Assert.Equal((RunOutcome.Cancelled, 0), (loop.Run(cancellation.Token).Outcome, recorder.Count(LoopEvent.EvalStart)));

        recorder.Events.Clear();
        Scripted.Loop([1], [recorder], _folder.Root).Run();
        Assert.StartsWith("Preparing TrainStart Resumed StepsDone EvalStart", $"{recorder}", StringComparison.Ordinal);
    }

    [Fact]
    public void A_resumed_run_cannot_be_rolled_back_under_its_own_checkpoints()
    {
        Scripted.Loop([1, 2], [], _folder.Root).Run();
        TrainLoop<SupervisedBatch> loop = Scripted.Loop([1, 2, 3], [], _folder.Root);
        loop.Pipeline.On(LoopEvent.TrainStart, run => run.Load(_folder.PathOf("checkpoint-000000001.safetensors")));
        Refused(() => loop.Run(), "another folder");
    }

    [Fact]
    public void A_callback_that_is_new_starts_afresh_with_a_warning()
    {
        Scripted.Loop([1], [], _folder.Root).Run();
        Assert.Contains("no state for callbacks/EarlyStopping", StandardErrorOf(() => Scripted.Loop([1, 2], [new EarlyStopping()], _folder.Root).Run()), StringComparison.Ordinal);
    }

    [Fact]
    public void A_training_metric_that_cannot_be_saved_is_refused_only_with_saves_inside_an_epoch()
    {
        TrainLoop<SupervisedBatch> Make(long? everySteps) =>
            new(Targets(1), OneNumber()) { Losses = Mse, Metrics = { ["own"] = new Unsaveable() }, Checkpoints = new(_folder.Root) { EverySteps = everySteps } };
        Refused(() => Make(5).Run(), "'own'", "SaveState");
        Assert.Equal(1, Make(null).Run().Train["own"]);
    }

    [Fact]
    public void Saving_and_resuming_leak_no_tensor()
    {
        using (var first = new BusyRun(_folder.Root, everySteps: 1))
            first.Loop.Run();
        using var run = new BusyRun(_folder.Root, everySteps: 1);
        run.Loop.Run();
        CollectGarbage();
        long before = Tensor.TotalCount;

        run.Loop.Run();
        run.Loop.Model.Save(_folder.PathOf("model.safetensors"));
        run.Loop.Model.Load(_folder.PathOf("model.safetensors"));

        Assert.Equal(before, Tensor.TotalCount);
    }

    private static string Finished(BusyRun run, Recorder? recorder = null)
    {
        using (run)
        {
            run.Loop.Callbacks.Add(recorder ?? new());
            Assert.Equal(RunOutcome.Completed, run.Loop.Run().Outcome);
            return run.Describe();
        }
    }

    /// <summary>Starts each pass one sample later.</summary>
    private sealed class Rotating : IndexSampler, IStateful
    {
        private long _passes;

        public override IEnumerable<long> Indices(long sampleCount, Random random) => Enumerable.Range((int)_passes++, (int)sampleCount).Select(index => index % sampleCount);

        public void SaveState(StateBag state) => state.Set("passes", _passes);

        public void LoadState(StateBag state) => _passes = state.GetInt64("passes");
    }

    private sealed class Adding(long perStep) : Callback, IStatefulCallback
    {
        public long Sum { get; private set; }

        public override void OnStepEnd(IRunContext run) => Sum += perStep;

        public void Reset() => Sum = 0;

        public void SaveState(StateBag state) => state.Set("sum", Sum);

        public void LoadState(StateBag state) => Sum = state.GetInt64("sum");
    }

    private sealed class Unsaveable : IMetric<SupervisedBatch>, IDatasetMetric<SupervisedBatch>
    {
        private int _batches;

        public bool HigherIsBetter => true;

        public IDatasetMetric<SupervisedBatch> Start() => new Unsaveable();

        public void Update(SupervisedBatch batch) => _batches++;

        public double Compute() => _batches;
    }
}
