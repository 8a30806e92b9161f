using TorchSharp.Modules;

namespace TrainLoop.Tests;

/// <summary>
/// A loop with all that some callback needs: pictures, batch norm, dropout, recurrent outputs, a validation and a test. Each of its 3
/// epochs has 2 steps of 2 batches, the last of a single sample.
/// </summary>
internal static class ContractLoop
{
    public const string EarlierRun = "earlier.safetensors";

    private static readonly SupervisedDataset Training = Pictures(13), Held = Pictures(7);

    /// <param name="setup">Chooses the model and the companion.</param>
    /// <param name="folder">For the companion's files.</param>
    /// <param name="checkpoints">Where the loop saves itself.</param>
    /// <param name="dropout">Threads share libtorch's generator, so ranks do without.</param>
    public static TrainLoop<SupervisedBatch> For(BuiltInCase? setup, string folder, CheckpointOptions? checkpoints = null, bool dropout = true)
    {
        manual_seed(0);
        TopLevelModule<SupervisedBatch> model = RnnOutputs.Supervised(new Net(dropout, setup?.CarriesState == true), Optim.Sgd(0.1, momentum: 0.9), Schedule.Cosine());
        return new(Training, model)
        {
            Epochs = 3,
            BatchSize = 4,
            Accumulate = 2,
            Losses = CrossEntropy,
            Metrics = { ["accuracy"] = Metric.Accuracy() },
            Validation = new(Held, model) { BatchSize = 5, Metrics = { ["auroc"] = Metric.Auroc() } },
            Test = new(Held, model) { BatchSize = 5 },
            Checkpoints = checkpoints,
            HandleSignals = false,
            DefaultCallbacks = DefaultCallbacks.None,
            Callbacks = setup?.Companion is { } companion ? [companion(folder)] : [],
        };
    }

    /// <summary>The file of another run, which has made one step.</summary>
    public static string EarlierRunIn(string folder)
    {
        string path = Path.Combine(folder, "input", EarlierRun);
        if (File.Exists(path))
            return path;
        using var cancellation = new CancellationTokenSource();
        TrainLoop<SupervisedBatch> loop = For(null, folder, dropout: false);
        using TopLevelModule<SupervisedBatch> model = loop.Model;
        loop.Pipeline.On(LoopEvent.StepEnd, run =>
        {
            run.Save(path);
            cancellation.Cancel();
        });
        loop.Run(cancellation.Token);
        return path;
    }

    private static SupervisedDataset Pictures(int count)
    {
        using var generator = new Generator((ulong)count);
        using DisposeScope scope = NewDisposeScope();
        Tensor labels = arange(count).remainder(2), pictures = randn([count, 2, 3, 3], generator: generator) + labels.view(-1, 1, 1, 1);
        return new(pictures.DetachFromDisposeScope(), labels.DetachFromDisposeScope());
    }

    private sealed class Net : nn.Module<Tensor, RnnOutputs>, IResettable, IStateful
    {
        private readonly Sequential _body = nn.Sequential(nn.Conv2d(2, 3, 1, bias: false), nn.BatchNorm2d(3), nn.Tanh(), nn.Flatten(2));
        private readonly Dropout _dropout;
        private readonly Linear _head = nn.Linear(27, 2);
        private readonly bool _carriesState;
        private long _batches;

        public Net(bool dropout, bool carriesState)
            : base(nameof(Net))
        {
            (_dropout, _carriesState) = (nn.Dropout(dropout ? 0.2 : 0), carriesState);
            RegisterComponents();
        }

        public override RnnOutputs forward(Tensor input)
        {
            Tensor raw = _body.call(input), dropped = _dropout.call(raw);
            return new(_head.call(dropped.flatten(1) + (_carriesState ? 0.01 * _batches++ : 0)), raw, dropped);
        }

        public void Reset() => _batches = 0;

        public void SaveState(StateBag state) => state.Set("batches", _batches);

        public void LoadState(StateBag state) => _batches = state.GetInt64("batches");
    }
}
