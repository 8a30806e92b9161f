using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>Tiny models and data whose results can be worked out by hand.</summary>
internal static class Toy
{
    public static Tensor Floats(params float[] values) => tensor(values);

    public static Tensor Longs(params long[] values) => tensor(values);

    /// <summary>Samples whose input and target are both the given numbers.</summary>
    public static SupervisedDataset Targets(params float[] values) => new(Floats(values), Floats(values));

    /// <summary>Samples 0, 1, 2 and so on.</summary>
    public static SupervisedDataset Counting(int count) => Targets([.. Enumerable.Range(0, count).Select(value => (float)value)]);

    public static SupervisedBatch Batch(params float[] values) => new(Floats(values), Floats(values));

    public static SupervisedBatch Scored(Tensor output, Tensor target) => new(target, target) { Output = output };

    public static IDataset<SupervisedBatch> Batches(params float[][] batches) => Datasets.FromBatches(batches.Select(Batch).ToArray());

    public static Dictionary<string, ILoss<SupervisedBatch>> Mse => new() { ["mse"] = Loss.MeanSquaredError() };

    public static Dictionary<string, ILoss<SupervisedBatch>> CrossEntropy => new() { ["ce"] = Loss.CrossEntropy() };

    /// <summary>The mean of the targets, whatever the model says.</summary>
    public static BatchMetric<SupervisedBatch> MeanTarget => Metric.Of<SupervisedBatch>(batch => batch.Target, higherIsBetter: true);

    /// <summary>Predicts one number w, which starts at 0, and is trained by plain SGD at a rate of 0.1.</summary>
    public static TopLevelModule<SupervisedBatch> OneNumber(OptimizerRecipe? optimizer = null, Schedule? schedule = null) =>
        TopLevelModule.Supervised(new Constant(), optimizer ?? Optim.Sgd(0.1), schedule);

    public static double W<TBatch>(this TopLevelModule<TBatch> model)
        where TBatch : class, IMiniBatch => model.Model.parameters().Single().item<float>();

    public static double[] Numbers(this Tensor values)
    {
        using DisposeScope scope = NewDisposeScope();
        return values.detach().to(ScalarType.Float64).contiguous().data<double>().ToArray();
    }

    public static double[] Weights(this nn.Module net) => [.. net.state_dict().Values.SelectMany(Numbers)];

    /// <summary>Three classes in four dimensions.</summary>
    public static SupervisedDataset Blobs(int count, int seed = 1)
    {
        using var generator = new Generator((ulong)seed);
        Tensor labels = randint(3, [count], generator: generator);
        return new(randn([count, 4], generator: generator) + nn.functional.one_hot(labels, 4), labels);
    }

    public static Sequential Classifier(bool noisy = false)
    {
        manual_seed(7);
        return noisy
            ? nn.Sequential(nn.Linear(4, 16), nn.BatchNorm1d(16), nn.Tanh(), nn.Dropout(0.3), nn.Linear(16, 3))
            : nn.Sequential(nn.Linear(4, 16), nn.Tanh(), nn.Linear(16, 3));
    }

    public static void Close(IEnumerable<double> expected, IEnumerable<double> actual, double tolerance = 1e-6) =>
        Assert.Equal(expected, actual, (first, second) => Math.Abs(first - second) <= tolerance);

    public static void Refused(Action action, params string[] words)
    {
        Exception error = Assert.ThrowsAny<Exception>(action);
        Assert.All(words, word => Assert.Contains(word, error.Message, StringComparison.Ordinal));
    }

    /// <summary>The targets of each training batch, as text such as "0 1|2 3".</summary>
    public static List<string> WatchBatches(this LoopBase<SupervisedBatch> loop, LoopEvent when = LoopEvent.BatchStart)
    {
        List<string> seen = [];
        loop.Pipeline.On(when, (_, batch) => seen.Add(string.Join(' ', batch.Target.Numbers())));
        return seen;
    }

    public static string Joined(this IEnumerable<string> parts) => string.Join('|', parts);

    public static string StandardErrorOf(Action action)
    {
        TextWriter before = Console.Error;
        using var captured = new StringWriter();
        Console.SetError(captured);
        try
        {
            action();
        }
        finally
        {
            Console.SetError(before);
        }

        return captured.ToString();
    }

    /// <summary>Other tests' garbage would lower the count of live tensors in the middle of this one.</summary>
    public static void CollectGarbage()
    {
        for (int round = 0; round < 3; round++)
        {
            GC.Collect();
            GC.WaitForPendingFinalizers();
        }
    }

    internal sealed class Constant : nn.Module<Tensor, Tensor>
    {
        private readonly Parameter _w = nn.Parameter(zeros(1));

        public Constant()
            : base(nameof(Constant)) => RegisterComponents();

        public override Tensor forward(Tensor input) => _w.expand(input.shape);
    }
}
