using Microsoft.Extensions.Logging.Abstractions;
using TrainLoop.Scores;
using TrainLoop.Storage;

namespace TrainLoop.Tests;

/// <summary>A built-in callback, set up so that it acts in a <see cref="ContractLoop"/>.</summary>
/// <param name="Type">The callback's type.</param>
/// <param name="Create">Makes it, given a folder for its files.</param>
/// <param name="Observes">Whether training gives the same weights without it; null if rounding decides.</param>
internal sealed record BuiltInCase(Type Type, Func<string, ICallback<SupervisedBatch>> Create, bool? Observes)
{
    public static IReadOnlyDictionary<string, BuiltInCase> All { get; } = new[]
    {
        Observer(_ => new ActivationStats { Histograms = true }),
        Observer(_ => new AllPredictionsSame()),
        Observer(_ => new CollectData(maxBatches: 2)),
        Observer(folder => new CsvLogger(Path.Combine(folder, "history.csv"))),
        Observer(_ => new DerivedMetric("gap", ["val/loss", "train/loss"], losses => losses[0] - losses[1])),
        Observer(_ => new EvaluatePackage(Metric.F1() + Metric.Auroc()) { Splits = [Split.Train, Split.Validation] }),
        Observer(NewExperiment),
        Observer(_ => new FetchPredictions { Decode = output => output.argmax(1) }),
        Observer(_ => new FinalResults(new ClassificationPackage(), Metric.Auroc()) { WithPredictions = true }) with { Companion = NewExperiment },
        Observer(_ => new GradientStats()),
        Observer(folder => new HistoryWriter(Path.Combine(folder, "history.json"))),
        Observer(_ => new BestSaver { Keep = 2, LoadBestAtEnd = false }) with { Variant = "keeping two", Companion = NewExperiment },
        Observer(folder => new LatestSaver(Path.Combine(folder, "latest"), "m_{step}") { Every = Every.Steps(2), KeepLast = 2 }),
        Observer(_ => new LogMetrics(TextWriter.Null)),
        Observer(folder => new Mirror(new FolderStore(Path.Combine(folder, "store")))) with { Companion = NewExperiment },
        Observer(folder => new ModelEma(0.5) { SaveTo = Path.Combine(folder, "ema.safetensors") }),
        Observer(_ => new MonteCarloDropout()),
        Observer(_ => new PrintProgress(TextWriter.Null)),
        Observer(_ => new ProduceMedia<SupervisedBatch>(new LossNote())),
        Observer(_ => new ProgressBar(TextWriter.Null)),
        Observer(_ => new RunLogger(NullLogger.Instance)),
        Observer(_ => new RunMeter()),
        Observer(folder => new SavePredictions(Path.Combine(folder, "predictions.csv"))),
        Observer(_ => new SyncBatchNorm()),
        Observer(_ => new TerminateOnNaN("val/auroc")),
        Observer(_ => new ThresholdStopping("val/loss", threshold: 0, patience: 3)),

        // With this MinDelta only the first epoch improves.
        Steering(folder => new BestSaver(Path.Combine(folder, "best")) { MinDelta = 9 }),
        Steering(_ => new EarlyStopping(patience: 2) { MinDelta = 9 }),
        Steering(_ => new ReduceOnPlateau(patience: 0) { MinDelta = 9 }),

        Steering(_ => new ChannelsLast()) with { Observes = null },
        Steering(_ => new ClipGradientNorm(0.1)),
        Steering(_ => new ClipGradientValue(0.01)),
        Steering(_ => new CutMix()) with { DependsOnShares = true },
        Steering(_ => new FreezeBatchNorm(all: true)),
        Steering(_ => new FreezeForEpochs(1)),
        Steering(_ => new LimitBatches(train: 3, validation: 1)),
        Steering(folder => new LoadCheckpoint(ContractLoop.EarlierRunIn(folder))),
        Steering(folder => new LoadCheckpoint(new FolderStore(Path.GetDirectoryName(ContractLoop.EarlierRunIn(folder))!), ContractLoop.EarlierRun)) with { Variant = "from a store" },
        Steering(_ => new Lookahead(2)),
        Steering(_ => new MixedPrecision(ScalarType.Float16) { Scaler = new() { CleanSteps = 2 } }) with { DependsOnShares = true },
        Steering(_ => new MixedPrecision { UsesAutocast = false }) with { Variant = "without autocast", DependsOnShares = true },
        Steering(_ => new MixUp()) with { DependsOnShares = true },
        Steering(_ => new ModelEma(0.5) { AtEnd = FinalWeights.BestAverage }) with { Variant = "installed" },
        Steering(_ => new PgdAdversarialTraining { Moves = 1, AttackAtTest = true }),
        Steering(_ => new PgdAdversarialTraining<SupervisedBatch> { Moves = 1, Inputs = batch => [batch.Input] }),
        Steering(_ => new RejectGradient(limit: 1)),
        Steering(_ => new ResetHiddenState()) with { CarriesState = true },
        Steering(_ => new RnnRegularizer()),
        Steering(_ => new SelfDistillation()),
        Steering(_ => new ShortEpoch(0.5)),
        Steering(_ => new StochasticWeightAveraging(0.25) { Validate = true }) with { DependsOnShares = true },
    }.ToDictionary(entry => $"{entry.Type.Name} {entry.Variant}".Trim());

    public string Variant { get; private init; } = "";

    /// <summary>Another callback that it needs.</summary>
    public Func<string, Callback>? Companion { get; private init; }

    /// <summary>Whether the model has a hidden state.</summary>
    public bool CarriesState { get; private init; }

    /// <summary>Whether it mixes, measures or rounds within each rank's share of a batch, so that the number of ranks shows in the result.</summary>
    public bool DependsOnShares { get; private init; }

    private static BuiltInCase Observer<T>(Func<string, T> create)
        where T : class, ICallback<SupervisedBatch> => new(typeof(T), create, Observes: true);

    private static BuiltInCase Steering<T>(Func<string, T> create)
        where T : class, ICallback<SupervisedBatch> => new(typeof(T), create, Observes: false);

    private static Experiment NewExperiment(string folder) => new(folder, "project", "run");

    private sealed class LossNote : IMediaProducer<SupervisedBatch>
    {
        public IEnumerable<MediaItem> Produce(IRunContext run, SupervisedBatch batch) => [MediaItem.FromText("mean", $"{batch.Output.mean().item<float>()}")];
    }
}
