using static TrainLoop.Tests.RankTests;

namespace TrainLoop.Tests;

/// <summary>What each rank has of its own when a run resumes.</summary>
public sealed class RankResumeTests : IDisposable
{
    private readonly TempFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Fact]
    public void Each_rank_gets_its_own_state_back()
    {
        // Rank 0 sees 0, 2, 4 and 6, and rank 1 the odd samples.
        Run(2, crashes: true);
        Assert.Equal([(12, 0), (16, 16)], Run(2));
    }

    [Theory]
    [InlineData(1), InlineData(3)]
    public void On_another_number_of_ranks_all_get_rank_0s_state_with_a_warning(int ranks)
    {
        Run(2, crashes: true);
        string warning = StandardErrorOf(() => Assert.Equal(ranks == 1 ? [(24, 0)] : [(12, 0), (14, 16), (2, 0)], Run(ranks)));
        Assert.Contains("callbacks/TargetSum differed between the 2 ranks", warning, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(2, new[] { 12.0, 16 }), InlineData(1, new[] { 10.0, 12 })]
    public void A_hidden_state_is_each_ranks_own_and_starts_afresh_on_another_number(int ranks, double[] expected)
    {
        double[] Train(IProcessGroup world, bool crashes)
        {
            var net = new RunningSum();
            var model = TopLevelModule.Supervised(net);
            model.To("cpu", world);
            var loop = new TrainLoop<SupervisedBatch>(Counting(8), model) { BatchSize = 2, Shuffle = false, Losses = Mse, Checkpoints = new(_folder.Root) { EverySteps = 1 }, Callbacks = { new ResetHiddenState() } };
            double[] last = [];
            loop.Pipeline.On(LoopEvent.StepsDone, _ => last = net.Hidden);
            if (crashes)
                loop.CrashAfter(2);
            else
                loop.Run();
            return last;
        }

        DataParallel.Run(2, world => Train(world, crashes: true));
        Assert.Equal(expected, DataParallel.Run(ranks, world => Train(world, crashes: false)).SelectMany(hidden => hidden));
    }

    [Fact]
    public void State_that_all_ranks_share_is_saved_once()
    {
        DataParallel.Run(2, world => new TrainLoop<SupervisedBatch>(Counting(4), On(world)) { Losses = Mse, Checkpoints = new(_folder.Root), Callbacks = { new Lookahead(), new EarlyStopping("loss") } }.Run());
        string file = File.ReadAllText(_folder.PathOf(Assert.Single(_folder.Files())));
        Assert.Contains("Lookahead", file, StringComparison.Ordinal);
        Assert.DoesNotContain("parts_of_rank", file, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData(1), InlineData(3), InlineData(4)]
    public void Every_kind_of_metric_carries_on_in_the_middle_of_an_epoch(int ranks)
    {
        double[] Train(IProcessGroup? world, bool crashes = false)
        {
            using var generator = new Generator(5);
            nn.Module<Tensor, Tensor> net = nn.Linear(4, 3);
            foreach (Tensor parameter in net.parameters())
                parameter.detach().copy_(randn(parameter.shape, generator: generator));
            var model = TopLevelModule.Supervised(net, Optim.Sgd(0.1), Schedule.Cosine());
            model.To("cpu", world);
            var loop = new TrainLoop<SupervisedBatch>(Blobs(11), model)
            {
                BatchSize = 2,
                Losses = CrossEntropy,
                Checkpoints = world is null ? null : new(_folder.Root) { EverySteps = 1 },
                Metrics =
                {
                    ["mean"] = Metric.Accuracy(), ["counts"] = Metric.F1(), ["ranking"] = Metric.Auroc(), ["exponential"] = Metric.Perplexity(), ["latest"] = Metric.LearningRate(model),
                    ["rows"] = Metric.OfArrays("rows", (truth, predictions) => truth.Values.ToArray().Sum() + predictions.Values.ToArray().Max(), higherIsBetter: true),
                },
            };
            if (crashes)
                loop.Pipeline.On(LoopEvent.StepStart, _ => throw new TimeoutException("planned"), every: 4);
            return [.. loop.Run().Train.Values];
        }

        Refused(() => DataParallel.Run(3, world => Train(world, crashes: true)), "planned");
        Assert.NotEmpty(_folder.Files());
        double[] expected = Train(null);
        Assert.All(DataParallel.Run(ranks, world => Train(world)), values => Close(expected, values, 1e-5));
    }

    private IReadOnlyList<(double All, double Second)> Run(int ranks, bool crashes = false) => DataParallel.Run(ranks, world =>
    {
        (TargetSum all, TargetSum second) = (new(RunOn.AllRanks), new(RunOn.Rank(1)));
        var loop = new TrainLoop<SupervisedBatch>(Counting(8), On(world)) { BatchSize = 2, Shuffle = false, Losses = Mse, Checkpoints = new(_folder.Root) { EverySteps = 1 }, Callbacks = { all, second } };
        if (crashes)
            loop.CrashAfter(2);
        else
            loop.Run();
        return (all.Sum, second.Sum);
    });

    private sealed class RunningSum : nn.Module<Tensor, Tensor>, IResettable, IStateful
    {
        private readonly Constant _output = new();

        public RunningSum()
            : base(nameof(RunningSum)) => RegisterComponents();

        public double[] Hidden { get; private set; } = [];

        public override Tensor forward(Tensor input)
        {
            Hidden = Hidden.Length == 0 ? input.Numbers() : [.. Hidden.Zip(input.Numbers(), (sum, value) => sum + value)];
            return _output.call(input);
        }

        public void Reset() => Hidden = [];

        public void SaveState(StateBag state) => state.SetDoubles("hidden", Hidden);

        public void LoadState(StateBag state) => Hidden = state.GetDoubles("hidden");
    }

    private sealed class TargetSum(RunOn ranks) : Callback<SupervisedBatch>, IStateful
    {
        public double Sum { get; private set; }

        public override RunOn RunOn => ranks;

        public override void OnBatchEnd(IRunContext run, SupervisedBatch batch) => Sum += batch.Target.Numbers().Sum();

        public void SaveState(StateBag state) => state.SetDoubles("sum", [Sum]);

        public void LoadState(StateBag state) => Sum = state.GetDoubles("sum")[0];
    }
}
