using TrainLoop.Auc;

namespace TrainLoop.Trainer;

/// <summary>
/// Turns a configuration into a <see cref="TrainLoop{TBatch}"/>, runs it, and leaves the model, its results and its predictions in
/// the run's folder. A program may supply any part in place of the configured one.
/// </summary>
/// <param name="config">What to train, and how.</param>
public sealed class TrainingJob(TrainerConfig config) : IDisposable
{
    private const long SmallStep = 1 << 22;

    private readonly List<string> _notes = [];
    private readonly RunFolder _folder = new((config ?? throw new ArgumentNullException(nameof(config))).Training.Folder);
    private TrainLoop<SupervisedBatch>? _loop;
    private RunManifest? _description;
    private nn.Module? _ownModel;

    /// <summary>The datasets and models that the configuration may name.</summary>
    public Registry Registry { get; init; } = new();

    /// <summary>The data; by default, the configured dataset, which is read when first needed.</summary>
    public TrainerData Data { get => field ??= Registry.Load(config); init; }

    /// <summary>A model that returns logits, in place of the configured one. It stays the caller's.</summary>
    public nn.Module? Model { get; init; }

    /// <summary>Sets a batch's output; by default, from the model and the batch's input.</summary>
    public Action<SupervisedBatch>? Forward { get; init; }

    /// <summary>Chooses the batches; by default, a <see cref="DualSampler"/> or, for several labels, a <see cref="TriSampler"/>.</summary>
    public ISampler? Sampler { get; init; }

    /// <summary>Metrics that follow the configured ones.</summary>
    public IDictionary<string, IMetric<SupervisedBatch>> Metrics { get; } = new OrderedDictionary<string, IMetric<SupervisedBatch>>();

    /// <summary>Callbacks to add to the loop.</summary>
    public IList<ICallback<SupervisedBatch>> Callbacks { get; } = [];

    /// <summary>Where progress is written; by default, standard output.</summary>
    public TextWriter Output { get; init; } = Console.Out;

    /// <summary>The configured loop, built when first needed. Through it the model can be evaluated, saved or loaded without training.</summary>
    /// <exception cref="TrainerException">The configuration or the data has a mistake.</exception>
    public TrainLoop<SupervisedBatch> Loop => _loop ??= Build();

    /// <summary>Trains, or carries on from the run's folder. A cancelled run saves a checkpoint, and no result.</summary>
    /// <exception cref="TrainerException">The configuration or the data has a mistake, or the folder holds a run that differs.</exception>
    public RunReport Run(CancellationToken cancellationToken = default)
    {
        TrainLoop<SupervisedBatch> loop = Loop;
        OpenFolder();
        using SingleComputeThread threads = PrefersOneThread(loop.Model.Model) ? SingleComputeThread.Enter() : default;
        TrainResult result = loop.Run(cancellationToken);
        bool hasEnded = result.HasStarted && result.Outcome != RunOutcome.Cancelled;
        bool hasModel = hasEnded && (result.Outcome == RunOutcome.Completed || HasFiniteOutput(loop.Model));
        var report = new RunReport(result, hasModel ? SaveAndScore(loop.Model) : [], Data.Evaluation.Keys, Notes, AllMetrics is [var first, ..] ? first : null);
        if (hasEnded)
            Json.Write(_folder.Result, report);
        return report;
    }

    /// <summary>Frees the optimizer, and the model if the job made it.</summary>
    public void Dispose()
    {
        _loop?.Model.Dispose();
        _ownModel?.Dispose();
    }

    private Objective Objective => field ??= new(config);

    private KeyValuePair<string, IMetric<SupervisedBatch>>[] AllMetrics => field ??= [.. ConfiguredMetrics.From(config.Root, Warn), .. Metrics];

    /// <summary>The data's own are kept apart, since the trials of a search share them.</summary>
    private IEnumerable<string> Notes => Data.Notes.Concat(_notes);

    /// <summary>Threads gain nothing on a step of a few million products, and on a busy machine they wait for each other many times longer.</summary>
    private bool PrefersOneThread(nn.Module network) => Data.Format is TableFormat && Environment.GetEnvironmentVariable("OMP_NUM_THREADS") is null
        && network.parameters().Sum(parameter => parameter.NumberOfElements) * config.Training.BatchSize <= SmallStep;

    /// <summary>The sets are scored again: they or the metrics may be newer than the last epoch, and a callback may have put back other weights.</summary>
    private OrderedDictionary<string, double> SaveAndScore(TopLevelModule<SupervisedBatch> model)
    {
        model.Save(_folder.Model, weightsOnly: true);
        OrderedDictionary<string, double> scores = [];
        foreach ((string split, LabelledDataset set) in Data.Evaluation)
        {
            // A query has a score for each of its items, which no column of labels names.
            if (!Objective.IsRanking)
                PredictionTable.Of(Evaluator(set, model), Data.Labels, []).Save(_folder.Predictions(split));
            foreach ((string key, double value) in Evaluator(set, model).Run())
                scores[$"{split}/{key}"] = value;
        }

        return scores;
    }

    /// <summary>Tells a run that was stopped early from one that has diverged, and whose model is of no use.</summary>
    private bool HasFiniteOutput(TopLevelModule<SupervisedBatch> model) =>
        PredictionTable.Of(Evaluator(Data.Train.Subset(Data.Train.Indices().Take(config.Training.EvalBatchSize)), model), Data.Labels, []).IsFinite;

    private TrainLoop<SupervisedBatch> Build()
    {
        // What can be checked without the data comes first, since reading it may take long.
        (TrainingArguments arguments, Setting training) = (config.Training, config.Root["training"]);
        Objective objective = Objective;
        string[] metrics = Array.ConvertAll(AllMetrics, metric => metric.Key);
        ICallback<SupervisedBatch>[] trackers = Trackers.From(config);
        foreach (Type repeated in Callbacks.CountBy(callback => callback.GetType()).Where(kind => kind.Value > 1).Select(kind => kind.Key))
            Warn($"The job has more than one {NameOf(repeated)} among its Callbacks. All of them run.");
        if (!objective.IsRanking)
            LabelChecks.Require(Data, training["num_tasks"]);
        ISampler? sampler = Sampler ?? (objective.IsRanking ? null : LabelChecks.Sampler(Data.Train, config));

        nn.Module network = Model ?? (_ownModel = Registry.Build(config, Data.Format, Data.Train.LabelCount, isNew: true));
        var model = new TopLevelModule<SupervisedBatch>(network, Forward ?? ConfiguredModels.ForwardOf(network), objective.Optimizer);
        ConfiguredModels.Place(model, training["device"]);
        _description = RunManifest.Of(config, Data);
        string validation = Split.Validation.Prefix();
        bool isTerminal = Output == Console.Out && !Console.IsOutputRedirected;
        return new TrainLoop<SupervisedBatch>(Data.Train, model)
        {
            Epochs = arguments.Epochs,
            BatchSize = arguments.BatchSize,
            Workers = arguments.Workers,
            Seed = arguments.Seed,
            Sampler = sampler,
            Losses = { [objective.LossPart.Name] = objective.LossFor(Data.Train.LabelCount, sampler) },
            Validation = Data.Evaluation.TryGetValue(validation, out LabelledDataset? held) ? Evaluator(held, model) : null,
            EvaluateLosses = false,
            Checkpoints = _folder.Checkpoints,
            DefaultCallbacks = DefaultCallbacks.None,
            Callbacks =
            [
                // An epoch's last update can spoil the model too, which no loss would show if it is the run's last.
                new TerminateOnNaN([.. Data.Evaluation.Keys.Take(1).SelectMany(split => metrics.Except([.. Metrics.Keys, "ACC"]).Take(1).Select(metric => $"{split}/{metric}"))]),
                new DecayAtEpochs(arguments.DecayEpochs) { Factor = arguments.DecayFactor },
                new RecordEpochs(
                    (Data.TrainEvaluation ?? (arguments.EvaluatesTrainingSet ? Data.Train : null)) is { } scored ? Evaluator(scored, model) : null,
                    [.. Data.Evaluation.Where(set => set.Key != validation).Select(set => (set.Key, Evaluator(set.Value, model)))]),
                new KeepRun(_folder, _description, arguments),
                new CsvLogger(_folder.History),
                .. arguments.Verbosity > 0 ? [new EpochLines(Output, isTerminal, config, Data, metrics) { Notes = Notes, IsRanking = objective.IsRanking }] : Array.Empty<Callback>(),
                .. trackers,
                .. Callbacks,
            ],
        };
    }

    private EvalLoop<SupervisedBatch> Evaluator(LabelledDataset set, TopLevelModule<SupervisedBatch> model) => new(set, model)
    {
        BatchSize = config.Training.EvalBatchSize,
        Workers = config.Training.Workers,
        Seed = config.Training.Seed,
        Metrics = new OrderedDictionary<string, IMetric<SupervisedBatch>>(AllMetrics),
        DefaultCallbacks = DefaultCallbacks.None,
    };

    private void OpenFolder()
    {
        try
        {
            Directory.CreateDirectory(_folder.Root);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw config.Root["training"]["output_path"].Mistake($"cannot hold the run's folder {_folder.Root}. Name a folder that can be written to.");
        }

        if (!config.Training.Resumes || !_folder.HasCheckpoint)
        {
            if (_folder.SetAside() is { } aside)
                _notes.Add($"The files of an earlier run are now in {aside}.");
            return;
        }

        if (File.Exists(_folder.Description))
            RunManifest.Read(_folder).RequireResumable(_folder, config, _description!, _notes);
        if (_folder.Checkpoints.FindLatest() is null)
            Loop.Callbacks.Add(new LoadCheckpoint(_folder.LatestEpoch!));
    }
}
