namespace TrainLoop.Tests;

/// <summary>A layer made from a function.</summary>
internal sealed class FunctionLayer(Func<Tensor, Tensor> function) : nn.Module<Tensor, Tensor>(nameof(FunctionLayer))
{
    public override Tensor forward(Tensor input) => function(input);
}

internal static class Probes
{
    /// <summary>A linear layer without a bias, with the given rows of weights.</summary>
    public static TorchSharp.Modules.Linear LinearOf(params float[][] rows)
    {
        TorchSharp.Modules.Linear layer = nn.Linear(rows[0].Length, rows.Length, hasBias: false);
        using IDisposable noGradients = no_grad();
        layer.weight.copy_(Matrix(rows));
        return layer;
    }

    public static Tensor Matrix(params float[][] rows) => Floats([.. rows.SelectMany(row => row)]).reshape(rows.Length, -1);

    /// <summary>Three epochs of a model with batch norm and dropout, with accumulation, metrics and validation.</summary>
    public static TrainLoop<SupervisedBatch> BusyLoop(ICallback<SupervisedBatch>[] callbacks, string? checkpoints = null)
    {
        TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(Classifier(noisy: true), Optim.Adam(0.01));
        return new(Blobs(24), model)
        {
            Epochs = 3,
            BatchSize = 4,
            Accumulate = 2,
            Losses = CrossEntropy,
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            Validation = new(Blobs(10, seed: 2), model) { BatchSize = 4, Metrics = { ["accuracy"] = Metric.Accuracy() } },
            Checkpoints = checkpoints is null ? null : new(checkpoints) { EverySteps = 1 },
            Callbacks = callbacks,
        };
    }

    public static double[] TrainedWeights(this TrainLoop<SupervisedBatch> loop)
    {
        loop.Run();
        return loop.Model.Model.Weights();
    }

    /// <summary>The live tensors at the ends of the second and third epochs.</summary>
    public static void AssertNoLeak(this TrainLoop<SupervisedBatch> loop)
    {
        List<long> counts = [];
        loop.Pipeline.On(LoopEvent.EpochEnd, _ => counts.Add(DisposeScopeManager.Statistics.ThreadTotalLiveCount), order: int.MaxValue);
        loop.Run();
        Assert.Equal(counts[^2], counts[^1]);
    }
}
