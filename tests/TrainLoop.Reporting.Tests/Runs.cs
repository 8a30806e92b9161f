namespace TrainLoop.Reporting.Tests;

internal static class Runs
{
    public const string Hostile = "<script>[red]x[/]&\"\e[31m";

    /// <summary>Three classes of 1 × 2 × 2 pictures, in 3 steps an epoch.</summary>
    public static TrainLoop<SupervisedBatch> Classifying(ICallback<SupervisedBatch>[] callbacks, int epochs = 2, double rate = 0.1, CheckpointOptions? checkpoints = null)
    {
        var model = TopLevelModule.Supervised(nn.Sequential(nn.Flatten(), Classifier(noisy: true)), Optim.Sgd(rate));
        return new(Pictures(24, seed: 1), model)
        {
            Epochs = epochs,
            BatchSize = 8,
            Losses = CrossEntropy,
            Validation = new(Pictures(20, seed: 2), model) { BatchSize = 8, Metrics = { ["accuracy"] = Metric.Accuracy() } },
            Checkpoints = checkpoints,
            Callbacks = callbacks,
        };
    }

    public static History Recorded(string name, params IEnumerable<double> values)
    {
        var history = new History();
        foreach ((int index, double value) in values.Index())
            history.Record(name, value, index, index);
        return history;
    }

    public static SupervisedDataset Pictures(int count, int seed)
    {
        using var generator = new Generator((ulong)seed);
        Tensor labels = randint(3, [count], generator: generator);
        return new((randn([count, 4], generator: generator) + nn.functional.one_hot(labels, 4)).reshape(count, 1, 2, 2), labels);
    }
}
