using TorchSharp.Modules;
using TrainLoop.Scores;

namespace TrainLoop.Testing;

/// <summary>
/// A run whose losses and metrics are dictated, with a value for each epoch. It is the real loop, so callbacks hear the real
/// events and can stop, skip and save. The model is a single number, <see cref="Weight"/>, whose gradient is always −1.
/// </summary>
public sealed class ScriptedRun
{
    private const string TrainLoss = "train/loss";

    private readonly OrderedDictionary<string, (double[] Values, bool HigherIsBetter)> _series = [];

    /// <summary>The length of the run; by default, that of the longest series, or 1. A shorter series repeats its last value.</summary>
    public int? Epochs { get; init; }

    /// <summary>The steps of each epoch, with one sample each.</summary>
    public int StepsPerEpoch { get; init => field = (int)Require.Positive(value, nameof(StepsPerEpoch)); } = 1;

    /// <summary>By default, plain SGD at a rate of 1, so that <see cref="Weight"/> counts the updates.</summary>
    public OptimizerRecipe Optimizer { get; init; } = Optim.Sgd(1);

    /// <summary>Where the run saves itself and resumes from; by default, nowhere.</summary>
    public CheckpointOptions? Checkpoints { get; init; }

    /// <summary>The model's number, from 0, as the latest run left it. It shows which epoch's weights a callback put back.</summary>
    public double Weight { get; private set; }

    /// <summary>Dictates a series for which lower is better.</summary>
    /// <param name="name">Its name in the history, which starts with <c>train/</c>, <c>val/</c> or <c>test/</c>.</param>
    /// <param name="values">A value for each epoch. The test takes that of the run's last epoch.</param>
    public ScriptedRun WithLoss(string name, params IEnumerable<double> values) => With(name, values, higherIsBetter: false);

    /// <summary>Dictates a series for which higher is better.</summary>
    /// <inheritdoc cref="WithLoss" path="/param"/>
    public ScriptedRun WithScore(string name, params IEnumerable<double> values) => With(name, values, higherIsBetter: true);

    /// <summary>Runs the script, with a new model and no callbacks but these.</summary>
    public TrainResult Run(params IEnumerable<ICallback<SupervisedBatch>> callbacks)
    {
        using var net = new OneNumber();
        using var model = TopLevelModule.Supervised(net, Optimizer);
        using Tensor rows = zeros(StepsPerEpoch), row = zeros(1);
        // Not a loss of the model, but it has the value that is dictated and the gradient that is promised.
        Tensor Dictated(SupervisedBatch batch) =>
            batch.Output.detach().Minus(batch.Output).Plus(_series.ContainsKey(TrainLoss) ? ValueOf(TrainLoss, model.Progress.Epoch) : 0);
        EvalLoop<SupervisedBatch>? Evaluation(Split split) =>
            MetricsOf(split, model) is { Count: > 0 } metrics ? new(new SupervisedDataset(row, row), model) { Metrics = metrics, DefaultCallbacks = DefaultCallbacks.None } : null;
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(rows, rows), model)
        {
            Epochs = Epochs ?? _series.Values.Select(series => series.Values.Length).DefaultIfEmpty(1).Max(),
            BatchSize = 1,
            Losses = { ["scripted"] = Loss.Of<SupervisedBatch>(Dictated) },
            Metrics = MetricsOf(Split.Train, model),
            Validation = Evaluation(Split.Validation),
            Test = Evaluation(Split.Test),
            EvaluateLosses = false,
            Checkpoints = Checkpoints,
            HandleSignals = false,
            DefaultCallbacks = DefaultCallbacks.None,
            Callbacks = [.. callbacks],
        };
        try
        {
            return loop.Run();
        }
        finally
        {
            Weight = net.Value;
        }
    }

    private ScriptedRun With(string name, IEnumerable<double> values, bool higherIsBetter)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (name.Split('/', 2) is not ["train" or "val" or "test", { Length: > 0 }] || (name == TrainLoss && higherIsBetter))
            throw new ArgumentException($"A loop cannot record '{name}' like this. Start the name with train/, val/ or test/, and give train/loss to WithLoss.", nameof(name));
        double[] script = [.. values];
        if (script.Length == 0 || !_series.TryAdd(name, (script, higherIsBetter)))
            throw new ArgumentException($"Dictate '{name}' once, with at least one value.", nameof(values));
        return this;
    }

    private double ValueOf(string name, int epoch) => _series[name].Values[Math.Clamp(epoch, 0, _series[name].Values.Length - 1)];

    private OrderedDictionary<string, IMetric<SupervisedBatch>> MetricsOf(Split split, TopLevelModule<SupervisedBatch> model)
    {
        OrderedDictionary<string, IMetric<SupervisedBatch>> metrics = [];
        foreach ((string name, (_, bool higherIsBetter)) in _series.Where(series => series.Key != TrainLoss && series.Key.Split('/')[0] == split.Prefix()))
        {
            metrics[name.Split('/', 2)[1]] = new LoopMetric<SupervisedBatch, LatestTotal>(
                higherIsBetter, () => new(), (total, _) => total.Value = ValueOf(name, model.Progress.Epoch - (split == Split.Test ? 1 : 0)));
        }

        return metrics;
    }

    private sealed class OneNumber : nn.Module<Tensor, Tensor>
    {
        public OneNumber()
            : base(nameof(OneNumber))
        {
            using Tensor start = zeros(1, ScalarType.Float64);
            register_parameter("weight", new Parameter(start));
        }

        public double Value => get_parameter("weight")!.ToNumber();

        public override Tensor forward(Tensor input) => get_parameter("weight")!.expand(input.shape);
    }
}
