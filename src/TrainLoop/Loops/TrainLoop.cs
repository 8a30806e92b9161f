namespace TrainLoop;

/// <summary>Trains a model on a dataset. A <i>step</i> is one optimizer update, made from <see cref="Accumulate"/> batches.</summary>
public sealed class TrainLoop<TBatch>(IDataset<TBatch> dataset, TopLevelModule<TBatch> model)
    : LoopBase<TBatch>(dataset, model, dataset?.Defaults.TrainBatchSize)
    where TBatch : class, IMiniBatch
{
    private readonly int? _epochs;
    private readonly long? _steps;
    private ManualSteps<TBatch>? _manual;

    internal TrainLoop(IDataset<TBatch> dataset, TopLevelModule<TBatch> model, int? epochs)
        : this(dataset, model) => _epochs = epochs;

    /// <summary>
    /// The length of the run, 1 by default. It is a total: a model that has been trained for some epochs does only the rest.
    /// </summary>
    public int Epochs { get => _epochs ?? (_steps is null ? 1 : 0); init => _epochs = value; }

    /// <summary>The length of the run in optimizer updates, instead of <see cref="Epochs"/>.</summary>
    public long? Steps { get => _steps; init => _steps = value; }

    /// <summary>The batches of an epoch, if that is not one pass over the data. The data then carries on across epochs.</summary>
    public long? IterationsPerEpoch { get; init; }

    /// <summary>The batches that make one update, as if they were one batch. An epoch's last update may have fewer.</summary>
    public int Accumulate { get; init; } = 1;

    /// <summary>
    /// Whether accumulation stays exact when callbacks skip or resize batches and the losses count different things, such as tokens
    /// and samples. Each further loss then costs a backward pass of its own, and a copy of the gradients.
    /// </summary>
    public bool SeparateLossGradients { get; init; }

    /// <summary>Whether each pass has a new random order.</summary>
    public bool Shuffle { get; init; } = true;

    /// <summary>Whether a pass leaves out its last batch if that is short.</summary>
    public bool DropLast { get; init; }

    /// <summary>Chooses the batches, in place of <see cref="Shuffle"/>.</summary>
    public ISampler? Sampler { get; init; }

    /// <summary>The losses by their keys, in the order added. Their weighted sum is trained on, and recorded as <c>train/loss</c>.</summary>
    public IDictionary<string, ILoss<TBatch>> Losses { get; init => field = new OrderedDictionary<string, ILoss<TBatch>>(value); } =
        new OrderedDictionary<string, ILoss<TBatch>>();

    /// <summary>The loss, backward and update stages of a step.</summary>
    public StepStages<TBatch> Stages { get; init => field = value ?? throw new ArgumentNullException(nameof(Stages)); } = new();

    /// <summary>Evaluates the same model during the run, as <c>val/</c>.</summary>
    public EvalLoop<TBatch>? Validation { get; init; }

    /// <summary>Evaluates the same model once after training, as <c>test/</c>.</summary>
    public EvalLoop<TBatch>? Test { get; init; }

    /// <summary>Where <see cref="Run"/> saves itself, and resumes from; by default, nowhere.</summary>
    public CheckpointOptions? Checkpoints { get; init; }

    /// <summary>Whether Ctrl-C and SIGTERM cancel <see cref="Run"/> as its token does, and set the process's exit code to 130 or 143.</summary>
    public bool HandleSignals { get; init; } = true;

    /// <summary>When validation runs; it also follows the last epoch. <see cref="Every.Never"/> turns it off, and the test too.</summary>
    public Every EvaluateEvery { get; init => field = value ?? throw new ArgumentNullException(nameof(EvaluateEvery)); } = Every.Epochs();

    /// <summary>Whether validation and test also compute <see cref="Losses"/>.</summary>
    public bool EvaluateLosses { get; init; } = true;

    /// <summary>Whether each validation also takes the losses of the training set in evaluation mode, as <c>train-eval/</c>.</summary>
    public bool EvaluateTrainingSet { get; init; }

    /// <summary>Whether <see cref="Run"/> only validates and tests, once.</summary>
    public bool SkipTraining { get; init; }

    /// <summary>The optimizer updates of the whole run; null for epochs over a stream of unknown length.</summary>
    public long? TotalSteps
    {
        get
        {
            SettingsCheck.Lengths(this);
            return Describe().TotalSteps;
        }
    }

    internal bool HasEpochs => _epochs is not null;

    /// <summary>Whether the run is undone afterwards, and so saves nothing that callbacks ask for.</summary>
    internal bool IsTrial { get; init; }

    internal bool IgnoresSchedules { get; init; }

    internal LoopMemory<TBatch> Memory { get; } = new();

    internal override IEnumerable<object> Companions => base.Companions.Concat(Losses.Values).Concat(Validation?.Companions ?? []).Concat(Test?.Companions ?? []);

    internal override LossSet<TBatch> EvaluationLosses => new([.. Losses.Where(loss => !loss.Value.TrainingOnly)], Stages);

    /// <summary>Trains until the run has its length, a callback stops it, or the token is cancelled. Calling it again carries on.</summary>
    /// <param name="cancellationToken">Lets the current step or validation finish, saves, and ends the run as <see cref="RunOutcome.Cancelled"/>.</param>
    /// <exception cref="InvalidOperationException">A setting is wrong; the message lists all that are.</exception>
    public TrainResult Run(CancellationToken cancellationToken = default) => Model.World.Watched(() =>
    {
        using var interruption = new Interruption(HandleSignals, cancellationToken);
        using IDisposable watching = Context.Watch(cancellationToken);
        if (Context.Prepare(interruption.Token) is { } unstarted)
            return unstarted;
        using IDisposable running = Begin(new(), interruption.Token);
        using var run = new TrainingRun<TBatch>(this);
        return new TrainResult(run.Run(), Context.StopReason, History, Model.Progress);
    });

    /// <summary>
    /// Trains one more epoch, whatever the run's length, for a caller who drives the loop. There is no validation, and
    /// callbacks hear the epoch's events but not the run's.
    /// </summary>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    /// <exception cref="StopTrainingException">A callback asked to stop.</exception>
    public PassResult RunEpoch(PassOptions<TBatch>? options = null, CancellationToken cancellationToken = default) => Model.World.Watched(() =>
    {
        options ??= new();
        using (Begin(options, cancellationToken))
        using (var collector = Collector.For(options.Collect))
        using (var epoch = new TrainingEpochs<TBatch>(this, options, collector))
        {
            epoch.RunNext();
            epoch.Saver.Flush();
            return Context.StopReason is { } reason ? throw new StopTrainingException(reason)
                : new PassResult(epoch.Values, collector?.Join(Model.World, (options.Dataset ?? Dataset).IdOf));
        }
    }, () => cancellationToken.IsCancellationRequested);

    /// <summary>
    /// Trains on one batch that the caller made, and updates after every <see cref="Accumulate"/> of them. Callbacks hear the
    /// step's and the batch's events. The batch keeps its outputs, which belong to the caller's dispose scope.
    /// </summary>
    /// <param name="batch">The batch; with several ranks, this rank's share of it.</param>
    /// <param name="isLast">Whether to update now, although fewer batches have been accumulated.</param>
    /// <exception cref="StopTrainingException">A callback asked to stop.</exception>
    public StepResult Step(TBatch batch, bool isLast = false)
    {
        ArgumentNullException.ThrowIfNull(batch);
        return Model.World.Watched(() => (_manual ??= new ManualSteps<TBatch>(this)).Step(batch, isLast));
    }

    /// <summary>The model's outputs and the targets for a whole split, in its order. They are cached until the model changes.</summary>
    /// <exception cref="InvalidOperationException">The loop has no such split.</exception>
    public Predictions Predict(Split split, PredictOptions? options = null) => Context.Predict(split, options);

    /// <summary>The mean of each loss over a split in evaluation mode, and their weighted total as <c>loss</c>. Cached until the model changes.</summary>
    /// <param name="split">The data.</param>
    /// <param name="force">Whether to compute the losses although the model has not changed.</param>
    /// <exception cref="InvalidOperationException">The loop has no such split.</exception>
    public IReadOnlyDictionary<string, double> EvaluateLoss(Split split, bool force = false) => Context.EvaluateLoss(split, force);

    /// <summary>The same for any dataset, and never cached.</summary>
    public IReadOnlyDictionary<string, double> EvaluateLoss(IDataset<TBatch> dataset) => Context.OnDemand.EvaluateLoss(EvaluatorOf(dataset), Split.Test);

    internal override bool Has(Split split) => split == Split.Train || (split == Split.Validation ? Validation : Test) is not null;

    internal override EvalLoop<TBatch> LoopFor(Split split) => (split == Split.Train ? EvaluatorOf(Dataset) : split == Split.Validation ? Validation : Test)
        ?? throw new InvalidOperationException($"The loop has no {split} split. Set its {split} to an EvalLoop.");

    internal DataSource<TBatch> SourceOf(IDataset<TBatch> data) =>
        new(data, Sampler ?? (Shuffle ? IndexSampler.Shuffled : IndexSampler.InOrder), BatchSize, DropLast)
        {
            Seed = Seed,
            Workers = Workers,
            World = Model.World,
            IsTraining = true,
            Remembered = data == Dataset && Sampler is IStateful or ICallback<TBatch> ? Memory.OpenPass : null,
        };

    internal override Dictionary<string, bool> Directions()
    {
        Dictionary<string, bool> directions = [];
        void Add(string prefix, bool withLosses, IEnumerable<KeyValuePair<string, IMetric<TBatch>>> metrics)
        {
            foreach (string loss in Losses.Where(loss => withLosses && (prefix == Split.Train.Prefix() || !loss.Value.TrainingOnly)).SelectMany(loss => new[] { LossTotals.TotalName, loss.Key }))
                directions[$"{prefix}/{loss}"] = false;
            foreach ((string key, IMetric<TBatch> metric) in metrics)
                directions[$"{prefix}/{key}"] = metric.HigherIsBetter;
        }

        Add(Split.Train.Prefix(), withLosses: true, Metrics);
        if (EvaluateEvery != Every.Never)
        {
            Add(Split.Validation.Prefix(), EvaluateLosses && Validation is not null, Validation?.Metrics.AsEnumerable() ?? []);
            Add(Splits.TrainEvalPrefix, EvaluateTrainingSet, []);
        }

        return directions;
    }

    internal override RunConfig Describe()
    {
        long? batches = IterationsPerEpoch ?? SourceOf(Dataset).BatchCount;
        long? stepsPerEpoch = batches > 0 ? (batches + Accumulate - 1) / Accumulate : null;
        return base.Describe() with
        {
            IsTraining = true,
            IsTrial = IsTrial,
            CheckpointFolder = Checkpoints?.Folder,
            Accumulate = Accumulate,
            BatchesPerEpoch = batches,
            TotalSteps = Steps ?? (Epochs * stepsPerEpoch),
            TotalEpochs = Steps is null ? Epochs : ((Steps - 1) / stepsPerEpoch) + 1 is <= int.MaxValue and long epochs ? (int)epochs : null,
        };
    }

    /// <summary>Makes what libtorch draws next depend on nothing but the seed, the batches before it and, for a step's own batches, the rank.</summary>
    internal void Reseed(RandomPurpose purpose) =>
        TorchRandom.Reseed(SeededRandom.OfRank(SeededRandom.Key(Seed, purpose, Model.Progress.Iteration), purpose == RandomPurpose.Step ? Model.World.Rank : 0), Model.Device);

    internal double FractionAt(TrainingProgress progress) => Math.Min(1, Steps is { } steps
        ? (double)progress.Step / steps
        : (progress.Epoch + ((double)progress.IterationInEpoch / Context.Config.BatchesPerEpoch ?? 0)) / Epochs);

    private EvalLoop<TBatch> EvaluatorOf(IDataset<TBatch> data) => new(data, Model) { BatchSize = BatchSize, Workers = Workers, Seed = Seed };

    private IDisposable Begin(PassOptions<TBatch> options, CancellationToken cancellationToken)
    {
        SettingsCheck.Training(this, options.Dataset);
        _manual?.Finish();
        _manual = null;
        return Context.Begin(options, cancellationToken);
    }
}
