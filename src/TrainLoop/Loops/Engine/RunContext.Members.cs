namespace TrainLoop;

// The members that callbacks use.
internal sealed partial class RunContext<TBatch>
{
    public override TrainingProgress Progress => Module.Progress;

    public override nn.Module Model => Module.Model;

    public override History History { get; }

    public int Epoch => _options?.Epoch ?? OpenEpoch ?? Progress.Epoch;

    public IReadOnlyDictionary<string, double> RunningMeans => Current.Tally?.Values(meansOnly: true) ?? [];

    public bool IsQuiet => _options?.Quiet == true;

    public override RunConfig Config => IsRunning ? _config ??= _loop.Describe() : _config ?? _loop.Describe();

    public Device Device => Module.Device;

    public override IProcessGroup World => Module.World;

    public IOptimizer Optimizer => Current.Optimizer ?? Module.Optimizer;

    public IReadOnlyList<IOptimizer> Optimizers => (Module.Optimizer as SeveralOptimizers)?.Members ?? [Module.Optimizer];

    public double RegularizerWeight { get => Module.RegularizerWeight; set => Module.RegularizerWeight = value; }

    public bool IsResumed => Saver?.IsResumed == true;

    public IReadOnlyDictionary<string, bool> Directions => _loop.Directions();

    protected override int Seed => _loop.Seed;

    private RunSaver<TBatch> Files => Saver ?? throw new InvalidOperationException("Only Run and RunEpoch of a TrainLoop can save and load. Elsewhere, use the TopLevelModule's Save and Load.");

    public void Save(string path, bool weightsOnly = false, Action? whenSaved = null) => Files.Save(path, weightsOnly, whenSaved);

    public LoadResult Load(string path, bool strict = true, bool weightsOnly = false, bool ignoreSavedRates = false) =>
        Files.Load(path, new(strict, weightsOnly, ignoreSavedRates), isStarting: Current.Event == LoopEvent.TrainStart);

    public void SkipBatch() => Current.IsBatchSkipped = true;

    public void EndPhase() => Current.IsEnded = true;

    public void EndEpoch() => Current.IsEnded = IsEpochEnded = true;

    public void ReplaceBatch(IMiniBatch batch)
    {
        if (Current.Event is not (LoopEvent.BatchStart or LoopEvent.EvalBatchStart))
            throw new InvalidOperationException("A batch can be replaced only in OnBatchStart and OnEvalBatchStart. Later, set its members instead.");
        TBatch replacement = Typed(batch);
        if (replacement is MiniBatch successor && Current.Batch is MiniBatch original)
            successor.Succeeds(original);
        replacement.MoveTo(Device);
        Current.Batch = replacement;
        Current.Result = new StepResult([Current.Score!], replacement);
    }

    public void AddLoss(string name, Tensor value, double weight = 1)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(value);
        if (Current is not { Score: { IsOpen: true } score, Batch: { } batch })
            throw new InvalidOperationException($"The term '{name}' comes when no batch's loss is being computed. Call AddLoss in OnForwardEnd or OnLossEnd.");
        if (name == LossTotals.TotalName || score.Terms.Exists(term => term.Name == name))
            throw new ArgumentException($"The batch's loss has a part called '{name}' already. Give the term another name.", nameof(name));
        if (batch.Count > 0)
            score.Terms.Add(LossTerm.Of(name, value, Require.Finite(weight), batch.Count, LossPart.Samples));
    }

    public void Forward(IMiniBatch batch)
    {
        batch.MoveTo(Device);
        this.RunModel(Typed(batch));
    }

    public Tensor ComputeLoss(IMiniBatch batch) => _loop.EvaluationLosses.Total(this, Typed(batch));

    public Predictions Predict(Split split, PredictOptions? options = null) => OnDemand.Predict(split, options ?? new());

    public IReadOnlyDictionary<string, double> EvaluateLoss(Split split, bool force = false) => OnDemand.EvaluateLoss(split, force);

    public IReadOnlyDictionary<string, double> Evaluate(Split split, params IEnumerable<ICallback<IMiniBatch>> listeners) => OnDemand.Evaluate(split, [.. listeners]);

    public bool Has(Split split) => _loop.Has(split);

    private static TBatch Typed(IMiniBatch batch) => batch as TBatch
        ?? throw new ArgumentException($"The loop's batches are {NameOf(typeof(TBatch))}, and this is {batch?.GetType().Name ?? "null"}. Give a batch of the loop's type.", nameof(batch));
}
