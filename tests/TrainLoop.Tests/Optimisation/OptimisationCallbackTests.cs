namespace TrainLoop.Tests;

/// <summary>What must hold for each callback that steers optimisation, and for all of them together.</summary>
public sealed class OptimisationCallbackTests
{
    private static readonly Dictionary<string, Func<Callback[]>> Makers = new()
    {
        ["ema"] = () => [new ModelEma(0.8) { AtEnd = FinalWeights.BestAverage, Monitor = "accuracy" }, new EarlyStopping("ema/loss", 9) { HigherIsBetter = false }],
        ["swa"] = () => [new StochasticWeightAveraging(0.25) { Validate = true }],
        ["lookahead"] = () => [new Lookahead(2)],
        ["plateau"] = () => [new ReduceOnPlateau(patience: 1, factor: 0.5) { MinDelta = 9 }],
        ["frozen"] = () => [new FreezeForEpochs(2), new FreezeBatchNorm()],
        ["guards"] = () => [new ClipGradientValue(0.2), new ClipGradientNorm(0.5), new RejectGradient(2)],
        ["half"] = () => [new MixedPrecision(ScalarType.Float16) { Scaler = new() { Start = 1 << 15, CleanSteps = 2 } }],
        ["all"] = () => [.. Makers!.Where(maker => maker.Key != "all").SelectMany(maker => maker.Value())],
    };

    public static TheoryData<string> Names => [.. Makers.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void A_run_that_is_interrupted_again_and_again_gives_the_same_bits(string name)
    {
        using var folder = new TempFolder();
        TrainLoop<SupervisedBatch> straight = AveragingTests.Noisy(Makers[name]());
        straight.Run();
        foreach (int steps in new[] { 1, 3, 5, 7 })
            AveragingTests.Noisy(folder.Root, Makers[name]()).CrashAfter(steps);
        TrainLoop<SupervisedBatch> resumed = AveragingTests.Noisy(folder.Root, Makers[name]());
        resumed.Run();
        Assert.Equal(straight.Model.Model.Weights(), resumed.Model.Model.Weights());
        Assert.Equal(straight.History.Entries, resumed.History.Entries);
    }

    [Fact]
    public void Ranks_end_with_one_model_and_the_statistics_of_all_their_samples()
    {
        manual_seed(2);
        var data = new SupervisedDataset(randn(62, 2, 3, 3) + 5, randint(2, [62]));
        nn.Module<Tensor, Tensor>[] nets = [.. Enumerable.Range(0, 2).Select(_ => nn.Sequential(nn.BatchNorm2d(2), nn.Conv2d(2, 2, 3), nn.Flatten()))];
        DataParallel.Run(2, world =>
        {
            using var model = TopLevelModule.Supervised(nets[world.Rank], Optim.Sgd(0.1));
            model.To("cpu", world);
            return new TrainLoop<SupervisedBatch>(data, model)
            {
                Epochs = 2,
                BatchSize = 21,
                Losses = CrossEntropy,
                Validation = new(data, model),
                Callbacks = { new StochasticWeightAveraging(0), new ModelEma(), new Lookahead(2), new ChannelsLast(), new ClipGradientNorm(0.1), new MixedPrecision(ScalarType.Float16) },
            }.Run().Outcome;
        });
        Assert.Equal(nets[0].Weights(), nets[1].Weights());
        Close(data.Inputs.mean([0, 2, 3]).Numbers(), nets[1].state_dict()["0.running_mean"].Numbers(), 1e-5);
    }

    [Fact]
    public void Each_of_several_optimizers_is_clipped_on_its_own_and_lowered_on_a_plateau()
    {
        using TorchSharp.Modules.Linear net = nn.Linear(2, 1);
        nn.init.zeros_(net.weight);
        nn.init.zeros_(net.bias!);
        using var model = TopLevelModule.Supervised(net, Optim.Several(new(Optim.Sgd(1), name => name == "weight"), new(Optim.Sgd(2), name => name == "bias")));
        History history = new TrainLoop<SupervisedBatch>(new SupervisedDataset(Floats(3, 4).view(1, 2), Floats(0)), model)
        {
            Epochs = 3,
            Losses = { ["first"] = Loss.Of<SupervisedBatch>(batch => -batch.Output.sum()), ["second"] = Loss.Of<SupervisedBatch>(batch => -0.5 * batch.Output.sum()) },
            Callbacks = { new ClipGradientNorm(), new ReduceOnPlateau("grad_norm/0", patience: 0) { HigherIsBetter = false } },
        }.Run().History;
        Close([5, 0.5], [history.Latest("grad_norm/0"), history.Latest("grad_norm/1")]);
        Close([2.1 * 0.6, 2.1 * 0.8, 2.1], net.Weights(), 1e-5);
    }

    [Fact]
    public void No_tensor_leaks()
    {
        TrainLoop<SupervisedBatch> loop = AveragingTests.Noisy([.. Makers["all"]().Where(callback => callback is not FreezeForEpochs)]);
        List<long> live = [];
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => live.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount), order: int.MaxValue);
        loop.Run();
        Assert.Single(live.Skip(1).Distinct());
    }
}
