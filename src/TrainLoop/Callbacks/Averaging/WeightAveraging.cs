namespace TrainLoop.Callbacks;

/// <summary>Which weights the model has when training is over, and so in the test.</summary>
public enum FinalWeights
{
    /// <summary>Those that training left.</summary>
    Live,

    /// <summary>The average as it is at the end.</summary>
    LastAverage,

    /// <summary>The average that validated best. A copy of it is kept in memory and in checkpoints.</summary>
    BestAverage,
}

/// <summary>
/// Keeps an average of the model's weights beside the live ones, and validates, saves or installs it. Checkpoints hold both, and
/// training always carries on from the live weights.
/// </summary>
public abstract class WeightAveraging : Callback, IStatefulCallback, INeedsTrainingRun
{
    private readonly ShadowWeights _best = new();
    private BestFinder? _finder;
    private bool _isInUse;

    private protected WeightAveraging(string prefix, Every every, bool validate, FinalWeights atEnd) => (Prefix, Every, Validate, AtEnd) = (prefix, every, validate, atEnd);

    /// <summary>What the average's validation values are recorded under: <c>ema</c> gives <c>ema/loss</c>.</summary>
    public string Prefix { get; init => field = OutputPaths.PlainName(value, nameof(Prefix)); }

    /// <summary>How often the average takes in the live weights.</summary>
    public Every Every { get; init => field = value is { Unit: not null } ? value : throw new ArgumentException("Give a number of steps or epochs.", nameof(Every)); }

    /// <summary>Whether each validation is preceded by one of the average, a pass in <see cref="Phase.Predict"/>.</summary>
    public bool Validate { get; init; }

    /// <summary>Callbacks that hear only the average's validation.</summary>
    public IList<ICallback<IMiniBatch>> Listeners { get; } = [];

    /// <summary>The key of the validation loss or metric that decides which average is best.</summary>
    public string Monitor { get; init; } = "loss";

    /// <summary>A file for the best average, as plain weights. Without validation, the average is written after every epoch.</summary>
    public string? SaveTo { get; init; }

    /// <summary>The weights that the model is given when training has completed or stopped. An average prevails over what other callbacks restore.</summary>
    public FinalWeights AtEnd { get; init; }

    /// <summary>How often the average has taken in the live weights.</summary>
    public long Updates { get; private set; }

    /// <summary>After the callbacks that restore weights.</summary>
    public override int Order => CallbackOrder.Stopping + 100;

    private protected ShadowWeights Average { get; } = new();

    private bool NeedsBest => AtEnd == FinalWeights.BestAverage || (SaveTo is not null && Validate);

    /// <summary>
    /// Gives the model the averaged weights until the result is disposed; while there is no average, nothing changes. Do not call
    /// it between a training batch's forward and backward passes: <c>OnBatchStart</c> is the place for a teacher's pass.
    /// </summary>
    public IDisposable UseAverage(IRunContext run)
    {
        ArgumentNullException.ThrowIfNull(run);
        if (Average.IsEmpty || _isInUse)
            return new Undo(() => { });
        IDisposable swap = Average.SwapInto(run.Model);
        _isInUse = true;
        var use = new Undo(() =>
        {
            _isInUse = false;
            swap.Dispose();
        });
        try
        {
            Complete(run);
            return use;
        }
        catch
        {
            use.Dispose();
            throw;
        }
    }

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (SaveTo is not null && run.WritesFiles())
            OutputPaths.RequireFile(this, SaveTo);
        if (AtEnd == FinalWeights.BestAverage && !(Validate && run.Has(Split.Validation)))
            throw new InvalidOperationException($"{Name} can find its best average only by validating. Set Validate and give the loop a Validation, or end with the last average.");
        FinderFor(run)?.OnEvent(run, LoopEvent.TrainStart);
    }

    /// <inheritdoc/>
    public override void OnStepEnd(IRunContext run)
    {
        if (run.Result.Stepped && Every.IsDue(ScheduleUnit.Step, run.Progress.Step))
            Updates += TakeIn(run) ? 1 : 0;
    }

    /// <inheritdoc/>
    public override void OnStepsDone(IRunContext run)
    {
        if (!run.IsCutByStop() && Every.IsDue(ScheduleUnit.Epoch, run.Epoch + 1))
            Updates += TakeIn(run) ? 1 : 0;
    }

    /// <inheritdoc/>
    public override void OnEvalStart(IRunContext run)
    {
        // Before the live weights' validation, so that every callback finds both values at its end.
        if (run.Phase == Phase.Validation && Validate && !Average.IsEmpty)
            ValidateAverage(run);
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        if (SaveTo is null || Average.IsEmpty || FinderFor(run) is not null)
            return;
        using (UseAverage(run))
            Write(run);
    }

    /// <inheritdoc/>
    public override void OnTrainingOver(IRunContext run)
    {
        if (AtEnd == FinalWeights.Live)
            return;
        if (Average.IsEmpty)
        {
            Warn($"{Name} has averaged nothing, so the model keeps its own weights.");
        }
        else if (AtEnd == FinalWeights.BestAverage && !_best.IsEmpty)
        {
            _best.CopyTo(run.Model);
        }
        else
        {
            Average.CopyTo(run.Model);
            Complete(run);
        }
    }

    /// <inheritdoc/>
    public virtual void Reset()
    {
        Average.Clear();
        _best.Clear();
        (Updates, _finder) = (0, null);
    }

    /// <inheritdoc/>
    public virtual void SaveState(StateBag state)
    {
        state.Set("updates", Updates);
        Average.SaveState(state.Section("average"));
        _best.SaveState(state.Section("best"));
        _finder?.SaveState(state.Section("finder"));
    }

    /// <inheritdoc/>
    public virtual void LoadState(StateBag state)
    {
        Updates = state.GetInt64("updates");
        Average.LoadState(state.Section("average"));
        _best.LoadState(state.Section("best"));
        _finder?.Reset();
        if (state.Section("finder").Names.Count > 0)
            _finder?.LoadState(state.Section("finder"));
    }

    /// <returns>Whether the average has changed.</returns>
    private protected abstract bool TakeIn(IRunContext run);

    /// <summary>Makes the average fit for use, while the model has it.</summary>
    private protected virtual void Complete(IRunContext run) { }

    private BestFinder? FinderFor(IRunContext run)
    {
        if (!NeedsBest || !run.Has(Split.Validation))
            return null;
        return _finder ??= run.Directions.TryGetValue($"val/{Monitor}", out bool higherIsBetter) ? new BestFinder(this) { HigherIsBetter = higherIsBetter }
            : throw new InvalidOperationException($"{Name} follows the validation's '{Monitor}', but the loop records only {Quoted(run.Directions.Keys)}. Set Monitor to one of the keys after 'val/'.");
    }

    private void ValidateAverage(IRunContext run)
    {
        using IDisposable averaged = UseAverage(run);
        foreach ((string key, double value) in run.Evaluate(Split.Validation, Listeners))
            run.Log($"{Prefix}/{key}", value);
        FinderFor(run)?.OnEvent(run, LoopEvent.EvalEnd);
    }

    private void Write(IRunContext run)
    {
        if (SaveTo is null || !run.WritesFiles())
            return;
        using var weights = new StateBag();
        run.Model.SaveWeights(weights);
        SnapshotWriter.Write(SaveTo, weights, null);
    }

    /// <summary>Hears each validation while the model has the average.</summary>
    private sealed class BestFinder(WeightAveraging owner) : MonitorCallback($"{owner.Prefix}/{owner.Monitor}")
    {
        public override string Name => owner.Name;

        protected override void OnValue(IRunContext run, double value, bool isBest)
        {
            if (!isBest)
                return;
            owner.Write(run);
            if (owner.AtEnd == FinalWeights.BestAverage)
                owner._best.Take(run.Model);
        }
    }
}
