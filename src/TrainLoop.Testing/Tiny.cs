using TorchSharp.Modules;

namespace TrainLoop.Testing;

/// <summary>Models and data that train in milliseconds. The same seed gives the same numbers, and libtorch's own generator is left as it was.</summary>
public static class Tiny
{
    private const int Features = 4, Width = 8;

    /// <summary>Points with 4 features, in a cloud for each class, with Int64 labels.</summary>
    /// <param name="count">The samples; the classes take turns.</param>
    /// <param name="classes">From 2 to 4.</param>
    /// <param name="seed">Chooses the noise.</param>
    public static SupervisedDataset Blobs(int count = 20, int classes = 3, int seed = 0)
    {
        if (classes is < 2 or > Features)
            throw new ArgumentOutOfRangeException(nameof(classes), Invariant($"classes is {classes}. Use 2 to {Features}."));
        return Data(count, seed, noise =>
        {
            Tensor labels = tensor(Enumerable.Range(0, count).Select(row => (long)(row % classes)).ToArray());
            return (noise.Times(0.5).Plus(nn.functional.one_hot(labels, Features), 2), labels);
        });
    }

    /// <summary>Points with 4 features, whose target is their sum, as [samples, 1].</summary>
    public static SupervisedDataset Sums(int count = 20, int seed = 0) => Data(count, seed, noise => (noise, noise.sum([1], keepdim: true)));

    /// <summary>A network for <see cref="Blobs"/>. It has batch normalisation and dropout, which show a wrong mode and a stray random draw.</summary>
    public static Sequential Classifier(int classes = 3, int seed = 0) =>
        Seeded(seed, () => nn.Sequential(nn.Linear(Features, Width), nn.BatchNorm1d(Width), nn.Tanh(), nn.Dropout(0.2), nn.Linear(Width, Require.Positive(classes))));

    /// <summary>A linear model for <see cref="Sums"/>.</summary>
    public static Sequential Regressor(int seed = 0) => Seeded(seed, () => nn.Sequential(nn.Linear(Features, 1)));

    /// <summary>
    /// A new <see cref="Classifier"/> on <see cref="Blobs"/>: 4 epochs of 3 steps, the last one short, recording <c>loss</c>, <c>ce</c>
    /// and <c>accuracy</c> in training and validation. Dispose its <c>Model</c>.
    /// </summary>
    /// <param name="checkpoints">Where it saves itself and resumes from.</param>
    /// <param name="accumulate">The batches of 8 in a step.</param>
    public static TrainLoop<SupervisedBatch> Loop(CheckpointOptions? checkpoints = null, int accumulate = 1)
    {
        var model = TopLevelModule.Supervised(Classifier(), Optim.Sgd(0.1, momentum: 0.9));
        return new(Blobs((24 * (int)Require.Positive(accumulate)) - 4), model)
        {
            Epochs = 4,
            BatchSize = 8,
            Accumulate = accumulate,
            Losses = { ["ce"] = Loss.CrossEntropy() },
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            Validation = new(Blobs(12, seed: 1), model) { BatchSize = 8, Metrics = { ["accuracy"] = Metric.Accuracy() } },
            Checkpoints = checkpoints,
            HandleSignals = false,
            DefaultCallbacks = DefaultCallbacks.None,
        };
    }

    internal static T Seeded<T>(int seed, Func<T> make)
    {
        using IDisposable borrowed = TorchRandom.Borrow();
        TorchRandom.Reseed((uint)seed, CPU);
        return make();
    }

    private static SupervisedDataset Data(int count, int seed, Func<Tensor, (Tensor Inputs, Tensor Targets)> fromNoise)
    {
        Require.Positive(count);
        using DisposeScope scope = NewDisposeScope();
        (Tensor inputs, Tensor targets) = fromNoise(Seeded(seed, () => randn(count, Features)));
        return new(scope.MoveToOuter(inputs), scope.MoveToOuter(targets));
    }
}
