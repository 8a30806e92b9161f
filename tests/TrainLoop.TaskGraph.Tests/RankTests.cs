namespace TrainLoop.TaskGraph.Tests;

public sealed class RankTests
{
    public RankTests() => set_num_threads(1);

    [Theory]
    [InlineData(2, 1)]
    [InlineData(2, 2)]
    [InlineData(3, 2)]
    public void Several_ranks_equal_one(int ranks, int accumulate)
    {
        double[] Train(IProcessGroup world)
        {
            using var run = new BusyGraph(noisy: false, accumulate: accumulate);
            run.Graph.Run(run.Tasks, new() { World = world });
            return run.Numbers;
        }

        double[] alone = Train(ProcessGroup.Alone);
        IReadOnlyList<double[]> shared = DataParallel.Run(ranks, Train);

        Close(alone, shared[0], 1e-5);
        Assert.All(shared, numbers => Assert.Equal(shared[0], numbers));
    }

    [Fact]
    public void Each_loss_counts_by_its_own_data_and_items()
    {
        IReadOnlyList<(double, double, double)> weights = DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            var one = graph.Climber(graph.Add("one", new DataNode<SupervisedBatch>(Targets(7))), "a");
            var data = graph.Add("three", new DataNode<SupervisedBatch>(Targets(0, 3, 9)) { Shuffle = false });
            (var three, var masked) = (graph.Climber(data, "b"), Factor(0));
            var output = graph.Add("c", ModuleNode.Of(masked, () => masked.call(data.Output.Input.to(ScalarType.Float64).unsqueeze(1)), Optim.Sgd(1)));
            long Positive() => data.Output.Input.gt(0).sum().item<long>();
            graph.Add("masked", new LossNode(() => -output.Output.sum() / Positive()) { ItemCount = Positive });
            graph.Run([Steps(1)], new() { World = world });
            return (one.Value(), three.Value(), masked.Value());
        });

        Assert.All(weights, rank => Close([7, 4, 6], [rank.Item1, rank.Item2, rank.Item3], 1e-12));
    }

    // In one batch, the samples 0, 0, 0, 2, 6, 0, 10 have the mean 18/7, the positive ones 6, and those over 5 have 8.
    [Theory]
    [InlineData(1, 7, 1)]
    [InlineData(1, 1, 7)]
    [InlineData(1, 2, 4)]
    [InlineData(1, 4, 2)]
    [InlineData(3, 2, 4)]
    public void Accumulated_losses_that_count_different_things_equal_one_large_batch(int ranks, int batchSize, int accumulate)
    {
        IReadOnlyList<double> weights = [];

        string warnings = StandardErrorOf(() => weights = DataParallel.Run(ranks, world =>
        {
            using var graph = new TaskGraph { Accumulate = accumulate };
            var data = graph.Add("data", new DataNode<SupervisedBatch>(Targets(0, 0, 0, 2, 6, 0, 10)) { BatchSize = batchSize, Shuffle = false });
            var w = graph.Climber(data);
            foreach ((int least, double weight) in new[] { (0, 10.0), (5, 100) })
            {
                Tensor Kept() => data.Output.Input.masked_select(data.Output.Input.gt(least)).to(ScalarType.Float64);
                graph.Add($"over {least}", new LossNode(() => -(w.weight * Kept()).mean(), weight) { ItemCount = () => Kept().numel() });
            }

            graph.Run([Epochs(1)], new() { World = world });
            return w.Value();
        }));

        Assert.Equal("", warnings);
        Assert.All(weights, weight => Assert.Equal((18.0 / 7) + (10 * 6) + (100 * 8), weight, 1e-10));
    }

    [Theory]
    [InlineData(-100, 1)]
    [InlineData(1, 0)]
    public void Losses_whose_items_part_within_a_step_warn_once(long lastLabel, int warnings)
    {
        using var graph = new TaskGraph { Accumulate = 2 };
        var data = graph.Add("data", new DataNode<SupervisedBatch>(new SupervisedDataset(ones(4, 1), tensor([0, 1, 0, lastLabel]))) { BatchSize = 2, Shuffle = false });
        var scored = graph.Add("net", ModuleNode.Supervised(nn.Linear(1, 2), data, Optim.Sgd(0.1)));
        graph.Add("ce", LossNode.Of(scored, Loss.CrossEntropy()));
        graph.Add("small", new LossNode(() => scored.Output.Output.square().mean()));

        string[] lines = StandardErrorOf(() => graph.Run(Epochs(3))).Split('\n', StringSplitOptions.RemoveEmptyEntries);

        Assert.Equal(warnings, lines.Length);
        Assert.All(lines, line => Assert.Matches("'ce', 'small'.*approximately.*ItemCount", line));
    }

    // The batches are (1, 2, 3), (4, 5, 6) and (20).
    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void Meters_with_a_window_are_the_same_if_a_rank_has_no_sample_of_the_last_batch(int ranks)
    {
        IReadOnlyList<double[]> values = DataParallel.Run(ranks, world =>
        {
            using var graph = new TaskGraph();
            var data = graph.Add("data", new DataNode<SupervisedBatch>(Targets(1, 2, 3, 4, 5, 6, 20)) { BatchSize = 3 });
            graph.Add("last", MetricNode.Of(() => data.Output.Target.Numbers().Average(), Meters.Last()));
            graph.Add("moving", MetricNode.Of(() => data.Output.Target.Numbers().Average(), Meters.MovingMean(2)));
            return graph.Run([Epochs(1, train: false)], new() { World = world }).History.Entries.Select(entry => entry.Value).ToArray();
        });

        Assert.All(values, rank => Assert.Equal([20, (4 + 5 + 6 + 20) / 4.0], rank));
    }

    [Fact]
    public void Ranks_resume_to_the_same_bits_from_the_middle_of_an_evaluation()
    {
        using var folder = new TempFolder();
        string Train(IProcessGroup world, string? resume)
        {
            using var run = new BusyGraph(noisy: false);
            // Only one rank asks.
            run.Graph.Add("saver", node => resume is null && world.Rank == 1 && !node.IsTraining && node.GlobalSteps == 1 ? run.Graph.RequestCheckpoint(folder.PathOf("saved")) : null);
            run.Graph.Run(run.Tasks, new() { World = world, Resume = resume });
            return run.Describe();
        }

        Assert.Equal(DataParallel.Run(2, world => Train(world, null)), DataParallel.Run(2, world => Train(world, folder.PathOf("saved"))));
    }

    [Fact]
    public void Each_rank_gets_its_own_callback_state_back()
    {
        using var folder = new TempFolder();
        IReadOnlyList<long> Train(string? resume) => DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            var samples = new SampleCount();
            graph.Add("data", InOrder(3, batchSize: 3));
            graph.Run([Steps(2), SaveCheckpoint(folder.PathOf("saved")), Steps(1)], new() { World = world, Resume = resume, Callbacks = { samples } });
            return samples.Seen;
        });

        Assert.Equal([6, 3], Train(null));
        Assert.Equal([6, 3], Train(folder.PathOf("saved")));
    }

    [Fact]
    public void Each_rank_gets_its_own_node_state_back_and_other_ranks_are_warned()
    {
        using var folder = new TempFolder();
        IReadOnlyList<double> Train(int ranks, string? resume) => DataParallel.Run(ranks, world =>
        {
            using var graph = new TaskGraph();
            var sum = new RunningSum(graph.Add("data", InOrder(3, batchSize: 3)));
            graph.Add("sum", sum);
            graph.Run([Steps(2), SaveCheckpoint(folder.PathOf("saved")), Steps(1)], new() { World = world, Resume = resume });
            return sum.Value;
        });

        // Rank 0 sees only the sample 0, and so has saved nothing.
        Assert.Equal([0, 3, 6], Train(3, null));
        Assert.Equal([0, 3, 6], Train(3, folder.PathOf("saved")));
        Assert.Contains("'*/sum' differed between the 3 ranks", StandardErrorOf(() => Assert.Equal([3], Train(1, folder.PathOf("saved")))));
    }

    [Fact]
    public void Weights_that_drift_apart_are_reported_and_realigned()
    {
        IReadOnlyList<double> weights = [];

        string warning = StandardErrorOf(() => weights = DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            var w = Factor(1);
            graph.Add("w", ModuleNode.Of(w, () => w.weight.detach().fill_(world.Rank + 2)));
            graph.Run([Steps(1)], new() { World = world });
            return w.Value();
        }));

        Assert.Contains("'w.weight' differs", warning);
        Assert.Equal([2, 2], weights);
    }

    [Theory]
    [InlineData("prepare")]
    [InlineData("forward")]
    [InlineData("backward")]
    [InlineData("update")]
    [InlineData("end")]
    public void One_ranks_stop_reaches_all(string hook)
    {
        foreach (Exception stop in new Exception[] { new StopTaskException(), new StopTrainingException("enough") })
        {
            IReadOnlyList<(RunOutcome, GraphCounters, double)> ends = DataParallel.Run(2, world =>
            {
                using var graph = new TaskGraph();
                graph.Add("stopper", Witness([], then: now => _ = now == hook && world.Rank == 1 ? throw stop : 0), "stop");
                var data = graph.Add("data", InOrder(4, batchSize: 2));
                var w = graph.Climber(data);
                graph.Add("mean", MetricNode.Of(() => data.Output.Count));
                return (graph.Run([Epochs(2, tags: ["stop"]), Steps(1, tags: ["next"])], new() { World = world }).Outcome, graph.Training, w.Value());
            });

            Assert.Equal(ends[0], ends[1]);
            Assert.Equal(stop is StopTaskException ? RunOutcome.Completed : RunOutcome.Stopped, ends[0].Item1);
        }
    }

    [Theory]
    [InlineData("preparing")]
    [InlineData("prepare")]
    [InlineData("forward")]
    [InlineData("update")]
    public void A_cancellation_that_one_rank_throws_cancels_all(string hook)
    {
        IReadOnlyList<RunOutcome> outcomes = DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            using var cancellation = new CancellationTokenSource();
            void CancelIn(string now)
            {
                if (now != hook || world.Rank != 1)
                    return;
                cancellation.Cancel();
                cancellation.Token.ThrowIfCancellationRequested();
            }

            graph.Add("canceller", Witness([], then: CancelIn));
            graph.Climber(graph.Add("data", InOrder(4, batchSize: 2)));
            return graph.Run([Steps(3)], new() { World = world, Callbacks = { new Preparing(() => CancelIn("preparing")) } }, cancellation.Token).Outcome;
        });

        Assert.Equal([RunOutcome.Cancelled, RunOutcome.Cancelled], outcomes);
    }

    [Fact]
    public void A_stop_that_one_rank_throws_while_preparing_keeps_all_from_starting() => Assert.All(DataParallel.Run(2, world =>
    {
        using var graph = new TaskGraph();
        graph.Climber(graph.Add("data", InOrder(4, batchSize: 2)));
        var stopper = new Preparing(() => _ = world.Rank == 0 ? 0 : throw new StopTrainingException("no data"));
        return graph.Run([Steps(3)], new() { World = world, Callbacks = { stopper } });
    }), result => Assert.Equal((RunOutcome.Stopped, "no data", 0), (result.Outcome, result.StopReason, result.Progress.Step)));

    [Fact]
    public void Ranks_share_ready_made_batches_that_can_be_sliced()
    {
        IReadOnlyList<double> weights = DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            var w = graph.Climber(graph.Add("data", new DataNode<SupervisedBatch>(Datasets.FromBatches(_ => Enumerable.Range(0, 2).Select(index => index == 0 ? Batch(0, 3, 9) : Batch(5))))));
            graph.Run([Steps(2)], new() { World = world });
            return w.Value();
        });

        Close([4 + 5, 4 + 5], weights, 1e-12);
        Refused(() => DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            graph.Add("data", new DataNode<MeterValue>(Datasets.FromBatches([new MeterValue(1)])));
            return graph.Run([Steps(1)], new() { World = world });
        }), "'data'", "slice function");
    }

    [Fact]
    public void A_failure_or_a_disagreement_ends_all_ranks()
    {
        static void Run(Func<int, int> steps, int failing) => DataParallel.Run(2, world =>
        {
            using var graph = new TaskGraph();
            graph.Add("faulty", () => world.Rank == failing ? throw new FormatException("planned") : 0);
            return graph.Run([Steps(steps(world.Rank))], new() { World = world });
        });

        Refused(() => Run(_ => 2, failing: 1), "Rank 1 of 2", "'faulty' failed in Forward");
        Refused(() => Run(rank => 1 + rank, failing: -1), "disagree", "Steps(2");
    }

    private sealed class Preparing(Action action) : Callback
    {
        public override void OnPreparing(IRunContext run) => action();
    }

    private sealed class RunningSum(NodeHandle<SupervisedBatch> data) : TaskNode
    {
        public double Value { get; private set; }

        public override void Update() => Value += data.Output.Target.Numbers().Sum();

        public override void SaveState(StateBag state)
        {
            if (Value != 0)
                state.Set("value", Value);
        }

        public override void LoadState(StateBag state, bool strict = true) => Value = state.GetDouble("value");
    }

    private sealed class SampleCount : Callback, IStateful
    {
        public long Seen { get; private set; }

        public override void OnBatchEnd(IRunContext run, IMiniBatch batch) => Seen += batch.Count;

        public void SaveState(StateBag state) => state.Set("seen", Seen);

        public void LoadState(StateBag state) => Seen = state.GetInt64("seen");
    }
}
