using static TrainLoop.Tests.RankTests;

namespace TrainLoop.Tests;

/// <summary>How ranks stop, fail and write, with threads as ranks.</summary>
public sealed class RankControlTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public static TheoryData<LoopEvent> Events => [.. Enum.GetValues<LoopEvent>().Where(when => when is >= LoopEvent.Preparing and <= LoopEvent.TrainEnd)
        .Except([LoopEvent.Resumed, LoopEvent.BatchPredicted, LoopEvent.Failed])];

    public void Dispose() => _folder.Dispose();

    [Theory]
    [MemberData(nameof(Events))]
    public void A_request_on_one_rank_at_any_event_holds_for_all(LoopEvent when)
    {
        Action<IRunContext, CancellationTokenSource>[] requests =
        [
            (run, _) => run.Stop("rank 1 says so"), (_, _) => throw new StopTrainingException("rank 1 says so"), (_, source) => source.Cancel(),
            (run, _) => run.SkipStep(), (run, _) => run.EndPhase(), (run, _) => run.EndEpoch(),
        ];
        Assert.All(requests, request =>
        {
            string Run(IProcessGroup? world)
            {
                using var source = new CancellationTokenSource();
                TrainLoop<SupervisedBatch> loop = Loop(world);
                if (world is null or { Rank: 1 })
                    loop.Pipeline.On(when, run => request(run, source));
                TrainResult result = loop.Run(source.Token);
                return $"{result.Outcome} '{result.StopReason}' at step {result.Progress.Step}, epoch {result.Progress.Epoch}";
            }

            Assert.Single(DataParallel.Run(3, Run).Distinct());
        });
    }

    [Fact]
    public void A_stop_on_one_rank_ends_all_at_that_step() => Assert.All(DataParallel.Run(2, world =>
    {
        TrainLoop<SupervisedBatch> loop = Loop(world);
        if (world.Rank == 1)
            loop.Pipeline.On(LoopEvent.StepEnd, run => run.Stop("enough"), every: 2);
        return loop.Run();
    }), result => Assert.Equal((RunOutcome.Stopped, "enough", 2), (result.Outcome, result.StopReason, result.Progress.Step)));

    [Theory]
    [MemberData(nameof(Events))]
    public void An_error_on_one_rank_at_any_event_reaches_all(LoopEvent when)
    {
        Recorder[] recorders = [new(), new(), new()];
        IReadOnlyList<Exception?> errors = DataParallel.Run(3, world =>
        {
            TrainLoop<SupervisedBatch> loop = Loop(world, recorders[world.Rank]);
            if (world.Rank == 1)
                loop.Pipeline.On(when, _ => throw new FormatException("planned"));
            return Record.Exception(() => loop.Run());
        });

        Assert.IsType<FormatException>(errors[1]);
        Assert.All([errors[0], errors[2]], error => Assert.Equal((1, "Rank 1 of 3 failed. FormatException: planned"), (Assert.IsType<RankFailedException>(error).Rank, error.Message)));
        Assert.All(recorders, recorder => Assert.Equal(when == LoopEvent.Preparing ? 0 : 1, recorder.Count(LoopEvent.TrainEnd)));
    }

    [Fact]
    public void The_caller_gets_the_first_error_with_its_rank()
    {
        RankFailedException error = Assert.Throws<RankFailedException>(() => DataParallel.Run(3, world => world.Rank == 2 ? throw new FormatException("early") : Loop(world).Run()));
        Assert.Equal((2, "early"), (error.Rank, Assert.IsType<FormatException>(error.InnerException).Message));
    }

    [Fact]
    public void Ranks_that_do_different_things_fail_rather_than_hang()
    {
        Refused(() => DataParallel.Run(2, world => world.Rank == 1 ? null : Loop(world).Run()), "Rank 1 of 2 has left");
        Refused(() => DataParallel.Run(2, world => Loop(world, new OnRanks(RunOn.MainRank, run => run.Predict(Split.Validation))).Run()), "out of step", "OnEpochEnd", "must run on all");
    }

    [Fact]
    public void Ranks_that_disagree_are_refused_at_the_start()
    {
        Refused(() => DataParallel.Run(2, world => new TrainLoop<SupervisedBatch>(Counting(4 + world.Rank), On(world, Optim.Sgd(1 + world.Rank))) { Losses = Mse }.Run()),
            "Dataset.Count is 4 on rank 0 and 5 on rank 1", "learning rate of group 0 is 1 on rank 0 and 2 on rank 1");
        Refused(() => DataParallel.Run(2, world =>
        {
            TopLevelModule.Supervised(nn.Linear(2, 3 + world.Rank)).To("cpu", world);
            return 0;
        }), "'weight' is Float32 [3, 2] on rank 0 and Float32 [4, 2] on rank 1");
    }

    [Fact]
    public void So_are_ranks_with_another_optimizer_or_schedule()
    {
        static void Train(OptimizerRecipe[] optimizers, Schedule?[] schedules) => DataParallel.Run(2, world =>
        {
            using var model = TopLevelModule.Supervised(nn.Linear(1, 1), optimizers[world.Rank], schedules[world.Rank]);
            model.To("cpu", world);
            return new TrainLoop<SupervisedBatch>(Counting(6), model) { BatchSize = 2, Losses = Mse }.Run();
        });

        Refused(() => Train([Optim.Adam(1), Optim.AdamW(1, weightDecay: 0)], [null, null]), "the optimizer is Adam on rank 0 and AdamW on rank 1");
        // After two of three steps, a cosine is at (1 + cos 120°) / 2.
        Refused(() => Train([Optim.Sgd(1), Optim.Sgd(1)], [Schedule.Cosine(), null]), "the schedule of the optimizer is at 0.25 in step 2 on rank 0 and not set on rank 1");
        Refused(() => Train([Optim.Sgd(1), Optim.Sgd(1)], [Schedule.Cosine(), Schedule.Of(_ => 0.5)]), "and at 0.5 in step 2 on rank 1");
    }

    [Fact]
    public void Callbacks_run_on_the_ranks_that_they_name() => Assert.Equal(["all main local True 3", "all False 3", "all two False 3"], DataParallel.Run(3, world =>
    {
        List<string> heard = [];
        (RunOn On, string Name)[] places = [(RunOn.AllRanks, "all"), (RunOn.MainRank, "main"), (RunOn.LocalMainRank, "local"), (RunOn.Rank(2), "two")];
        TrainLoop<SupervisedBatch> loop = Loop(world, [.. places.Select(place => new OnRanks(place.On, _ => heard.Add(place.Name)))]);
        loop.Pipeline.On(LoopEvent.TrainEnd, run => heard.Add($"{run.IsMainRank} {run.Config.Ranks}"));
        loop.Run();
        return string.Join(' ', heard.Distinct());
    }));

    [Fact]
    public void On_two_machines_of_four_the_third_rank_of_the_second_is_rank_6_and_each_machine_prints_once()
    {
        IReadOnlyList<(string Place, bool Printed)> ranks = DataParallel.Run(8, threads =>
        {
            using var printed = new StringWriter();
            (TrainLoop<SupervisedBatch> loop, string place) = (Loop(new OnMachines(threads, 4), new LogMetrics(printed)), "");
            loop.Pipeline.On(LoopEvent.TrainStart, run => place = $"{run.World.Rank} of {run.Config.Ranks}, local {run.World.LocalRank} {run.IsMainRank} {run.IsLocalMainRank}");
            loop.Run();
            return (place, $"{printed}".Length > 0);
        });

        Assert.Equal(["4 of 8, local 0 False True", "6 of 8, local 2 False False"], [ranks[4].Place, ranks[6].Place]);
        Assert.Equal([0, 4], ranks.Index().Where(rank => rank.Item.Printed).Select(rank => rank.Index));
    }

    [Fact]
    public void Each_rank_can_load_its_data_before_the_run_looks_at_it() => Assert.Equal([1, 1], DataParallel.Run(2, world =>
    {
        var late = new LateData();
        return new TrainLoop<SupervisedBatch>(late, On(world)) { Losses = Mse, Callbacks = { late } }.Run().Progress.Step;
    }));

    [Fact]
    public void One_rank_writes_and_all_can_load_when_the_run_returns()
    {
        IReadOnlyList<(double Trained, double Loaded, string? Folder)> ranks = DataParallel.Run(3, world =>
        {
            var experiment = new Experiment(_folder.Root, "project", "name");
            TopLevelModule<SupervisedBatch> model = On(world);
            var loop = new TrainLoop<SupervisedBatch>(Counting(4), model)
            {
                Epochs = 4,
                Losses = Mse,
                Checkpoints = new(_folder.PathOf("run")) { KeepLast = 1 },
                Callbacks = { new CsvLogger(_folder.PathOf("log.csv")), experiment, new BestSaver(monitor: "loss"), new OnRanks(RunOn.MainRank, _ => Thread.Sleep(20)) },
            };
            loop.Run();
            return (model.W(), Scripted.WIn(loop.Checkpoints.FindLatest()!), experiment.Folder);
        });

        (double trained, double loaded, string? folder) = Assert.Single(ranks.Distinct());
        Close([1.5 * (1 - Math.Pow(0.8, 4)), trained], [trained, loaded]);
        Assert.Equal([folder], Directory.GetDirectories(_folder.PathOf("project")));
        Assert.Single(Directory.GetFiles(_folder.PathOf("run")));
        Assert.Equal(5, File.ReadAllLines(_folder.PathOf("log.csv")).Length);
    }

    [Theory]
    [InlineData(1), InlineData(2), InlineData(3)]
    public void A_run_resumes_in_the_middle_of_an_epoch_from_a_folder_that_only_rank_0_sees(int ranks)
    {
        string Run(IProcessGroup world, string name, bool crashes = false)
        {
            using var run = new SharedRun(world, batchNorm: true, _folder.PathOf($"{name}-{world.Rank}"));
            if (crashes)
                run.Loop.CrashAfter(3);
            else
                run.Loop.Run();
            return run.Describe();
        }

        string straight = DataParallel.Run(2, world => Run(world, "straight"))[0];
        DataParallel.Run(2, world => Run(world, "broken", crashes: true));
        string resumed = Assert.Single(DataParallel.Run(ranks, world => Run(world, "broken")).Distinct());
        Descriptions.Agree(straight, resumed);
        Assert.True(ranks != 2 || straight == resumed, "The same number of ranks should give the same bits.");
        Assert.False(Directory.Exists(_folder.PathOf("broken-1")));
    }

    private static TrainLoop<SupervisedBatch> Loop(IProcessGroup? world, params ICallback<SupervisedBatch>[] callbacks)
    {
        TopLevelModule<SupervisedBatch> model = On(world);
        return new(Counting(10), model) { Epochs = 2, BatchSize = 2, Accumulate = 2, Losses = Mse, Validation = new(Counting(5), model) { BatchSize = 2 }, Callbacks = callbacks };
    }

    private sealed class OnRanks(RunOn ranks, Action<IRunContext> atEpochEnd) : Callback
    {
        public override RunOn RunOn => ranks;

        public override void OnEpochEnd(IRunContext run) => atEpochEnd(run);
    }

    /// <summary>Threads that are numbered as a launcher numbers the ranks of several machines.</summary>
    private sealed class OnMachines(IProcessGroup threads, int ranksEach) : ProcessGroup(threads.Rank, threads.Size, threads.Rank % ranksEach)
    {
        protected override void Concatenate(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths) => threads.Gather(own).CopyTo(all);
    }
}
