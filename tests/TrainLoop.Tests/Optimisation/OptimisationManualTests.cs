namespace TrainLoop.Tests;

/// <summary>The examples of docs/optimisation.md.</summary>
public sealed class OptimisationManualTests
{
    [Fact]
    public void The_callbacks_train_together()
    {
        using nn.Module<Tensor, Tensor> net = Classifier();
        using var model = TopLevelModule.Supervised(net, Optim.AdamW(1e-2), Schedule.Cosine().WithWarmup(5));
        var loop = new TrainLoop<SupervisedBatch>(Blobs(200), model)
        {
            Epochs = 10,
            Losses = CrossEntropy,
            Validation = new(Blobs(100, seed: 2), model) { Metrics = { ["accuracy"] = Metric.Accuracy() } },
        };
        loop.Callbacks.Add(new MixedPrecision(ScalarType.Float16) { Scaler = new LossScaler { Start = 1024 } });
        loop.Callbacks.Add(new ClipGradientNorm(1));
        loop.Callbacks.Add(new ModelEma(0.9) { Monitor = "accuracy", AtEnd = FinalWeights.BestAverage });
        loop.Callbacks.Add(new EarlyStopping("ema/accuracy", patience: 3) { HigherIsBetter = true, RestoreBestWeights = false });

        double best = loop.Run().History["ema/accuracy"].Max();

        Assert.InRange(best, 0.5, 1);
        Assert.Equal(best, loop.Validation.Run()["accuracy"], 0.011);
    }

    [Fact]
    public void A_sweep_suggests_a_rate_that_trains()
    {
        TrainLoop<SupervisedBatch> loop = Testing.Tiny.Loop();
        RateSweep sweep = loop.FindLearningRate();
        double rate = sweep.Valley ?? 1e-3;
        foreach (ParameterGroup group in loop.Model.Optimizer.Groups)
            group.BaseLearningRate = group.LearningRate = rate;

        History history = loop.Run().History;
        Assert.Equal(sweep.Valley, history.Steps[^1].LearningRate);
        Assert.True(history["train/loss"][^1] < 0.7 * history["train/loss"][0]);
    }

    [Fact]
    public void Two_optimizers_take_turns()
    {
        nn.Module<Tensor, Tensor> net = nn.Sequential(("generator", Probes.LinearOf([1])), ("critic", Probes.LinearOf([1])));
        OptimizerRecipe optimizers = Optim.Alternating(
            new OptimizerPart(Optim.Sgd(0.25), name => name.StartsWith("critic.", StringComparison.Ordinal)) { Losses = ["critic"] },
            new OptimizerPart(Optim.Sgd(0.1), name => name.StartsWith("generator.", StringComparison.Ordinal)) { Losses = ["generator"], Schedule = Schedule.Cosine() });
        using var model = TopLevelModule.Supervised(net, optimizers);
        new TrainLoop<SupervisedBatch>(new SupervisedDataset(ones(1, 1), ones(1, 1)), model)
        {
            Losses = { ["generator"] = Loss.Of<SupervisedBatch>(batch => (batch.Output - 2).square()), ["critic"] = Loss.Of<SupervisedBatch>(batch => batch.Output.square()) },
        }.Run();

        // The critic goes to 1 − 0.25·2, and then the generator to 1 + 0.1·2·1.5·0.5.
        Close([1.15, 0.5], net.Weights());
    }

    [Fact]
    public void Pieces_make_a_schedule()
    {
        Schedule schedule = Schedule.Along(Anneal.Join((0.25, Anneal.Linear(0.1, 1)), (0.75, Anneal.Cosine(1, 0))))
            .WithWeightDecay(Anneal.Linear(0, 0.1));
        Close([0.1, 1, 0.75, 0.25], schedule.Rates(1, 4));
    }
}
