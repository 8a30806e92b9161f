using System.Globalization;
using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>
/// A run with all that ranks could get wrong: 23 sequences in batches of 7, so that the last batch leaves ranks without a sample;
/// masked tokens; a weight that only sequence 5 uses; and other first weights on each rank.
/// </summary>
internal sealed class SharedRun : IDisposable
{
    private const int Length = 4, Ignored = -100;

    public SharedRun(IProcessGroup? world, bool batchNorm = false, string? folder = null, int batchSize = 7, bool dropout = false)
    {
        var net = new Tagger(batchNorm, dropout);
        using (no_grad())
        using (var generator = new Generator((ulong)(world?.Rank ?? 0)))
        {
            foreach (Parameter parameter in net.parameters())
                parameter.copy_(randn(parameter.shape, generator: generator) * 0.5f);
        }

        var model = new TopLevelModule<SupervisedBatch>(net, batch => batch.Output = net.Score(batch), Optim.Sgd(0.2, momentum: 0.5, weightDecay: 0.01), Schedule.Cosine());
        model.To("cpu", world);
        Loop = new(Sequences(23), model)
        {
            Epochs = 3,
            BatchSize = batchSize,
            Accumulate = 2,
            Losses = { ["tokens"] = Loss.CrossEntropy(), ["size"] = Loss.Of<SupervisedBatch>(batch => batch.Output.square().mean([1, 2]), weight: 0.05) },
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            Validation = new(Sequences(9), model) { BatchSize = 4, Metrics = { ["auroc"] = Metric.Auroc(), ["f1"] = Metric.F1() } },
            Checkpoints = folder is null ? null : new(folder) { EverySteps = 1 },
            Callbacks = { new ClipGradientNorm(0.5), new ModelEma(0.5), new EarlyStopping(patience: 3), new SyncBatchNorm() },
        };
    }

    public TrainLoop<SupervisedBatch> Loop { get; }

    /// <summary>Sweeps the rate, trains and predicts, with and without batch norm.</summary>
    public static string Everything(IProcessGroup? world) => string.Join('\n', Enumerable.Range(0, 2).Select(variant =>
    {
        using var run = new SharedRun(world, batchNorm: variant == 1);
        RateSweep sweep = run.Loop.FindLearningRate(new() { Start = 1e-3, End = 1, Steps = 5 });
        run.Loop.Run();
        using Predictions predictions = run.Loop.Predict(Split.Validation);
        return string.Join('\n', run.Describe(), Line("sweep", sweep.Points.Select(point => point.Loss)), Line("order", predictions.Indices.Select(index => (double)index)), Line("predictions", predictions.Output));
    }));

    /// <summary>
    /// Ready-made batches with batch norm. In the second, one rank's part is skipped after its forward pass. In the third, code on the
    /// last rank throws a cancellation while the others wait in a layer; and then all run again.
    /// </summary>
    public static string Troubled(IProcessGroup? world)
    {
        using var parts = new SharedRun(world, batchNorm: true);
        using var source = new CancellationTokenSource();
        var batches = Datasets.FromBatches(_ => Enumerable.Range(0, 13).Select(row => (long)row).Chunk(4).Select(rows => parts.Loop.Dataset.Load(new(rows))));
        var loop = new TrainLoop<SupervisedBatch>(batches, TopLevelModule.Supervised(((Tagger)parts.Loop.Model.Model).Layers, Optim.Sgd(0.2)))
        {
            Accumulate = 2,
            Losses = { ["tokens"] = Loss.CrossEntropy() },
            Callbacks = { new SyncBatchNorm() },
        };
        loop.Model.To("cpu", world);
        loop.Pipeline.On(LoopEvent.ForwardEnd, (run, batch) =>
        {
            if (run.BatchIndex == 1 && world is null)
                batch.Target = batch.Target.index_fill(0, arange(2), Ignored);
            else if (run.BatchIndex == 1 && run.IsMainRank)
                run.SkipBatch();
        });
        RunOutcome first;
        using (loop.Pipeline.On(LoopEvent.BatchStart, run =>
        {
            if (run.BatchIndex == 2 && run.World.Rank == run.World.Size - 1)
                source.Cancel();
            source.Token.ThrowIfCancellationRequested();
        }))
        {
            first = loop.Run(source.Token).Outcome;
        }

        return string.Join('\n', $"{first} {loop.Model.Progress.Step}", $"{loop.Run().Outcome} {loop.Model.Progress.Step}", parts.Describe());
    }

    /// <summary>A line for each tensor and series: its name, and its numbers to the last bit.</summary>
    public string Describe() => string.Join('\n', (IEnumerable<string>)
    [
        .. Loop.Model.Model.state_dict().Select(entry => Line(entry.Key, entry.Value)),
        .. Loop.History.Names.Select(name => Line(name, Loop.History[name])),
        Line("steps", Loop.History.Steps.Select(step => step.Loss)),
    ]);

    public void Dispose() => Loop.Model.Dispose();

    private static string Line(string name, Tensor values) => Line(name, values.detach().to(ScalarType.Float64).contiguous().data<double>());

    private static string Line(string name, IEnumerable<double> values) => string.Join(' ', values.Select(value => value.ToString("R", CultureInfo.InvariantCulture)).Prepend(name));

    private static SupervisedDataset Sequences(int count)
    {
        using var generator = new Generator((ulong)count);
        Tensor labels = randint(2, [count, Length], generator: generator), inputs = randn([count, 3, Length], generator: generator) + labels.unsqueeze(1);
        return new(inputs, labels.masked_fill(arange(Length).ge(arange(count).remainder(Length + 1).unsqueeze(1)), Ignored));
    }

    private sealed class Tagger : nn.Module
    {
        private readonly Sequential _layers;
        private readonly Parameter _rare = nn.Parameter(zeros(2, 1));

        public Tagger(bool batchNorm, bool dropout)
            : base(nameof(Tagger))
        {
            _layers = nn.Sequential(nn.Conv1d(3, 5, 1), batchNorm ? nn.BatchNorm1d(5) : nn.Identity(), nn.Tanh(), nn.Dropout(dropout ? 0.3 : 0), nn.Conv1d(5, 2, 1));
            RegisterComponents();
            register_parameter("unused", nn.Parameter(zeros(1)));
        }

        public Sequential Layers => _layers;

        public Tensor Score(SupervisedBatch batch) => !batch.Indices.Contains(5) ? _layers.call(batch.Input)
            : _layers.call(batch.Input) + (tensor(batch.Indices.ToArray()).eq(5).view(-1, 1, 1) * _rare);
    }
}
