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
    public void Pieces_make_a_schedule()
    {
        Schedule schedule = Schedule.Along(Anneal.Join((0.25, Anneal.Linear(0.1, 1)), (0.75, Anneal.Cosine(1, 0))))
            .WithWeightDecay(Anneal.Linear(0, 0.1));
        Close([0.1, 1, 0.75, 0.25], schedule.Rates(1, 4));
    }
}
