namespace TrainLoop.Callbacks;

/// <summary>
/// Predicts after each validation, in the dataset's order, and keeps the latest predictions. The pass is in
/// <see cref="Phase.Predict"/>, so it records nothing and monitors ignore it.
/// </summary>
public sealed class FetchPredictions : Callback, IDisposable
{
    private readonly Func<IRunContext, PredictOptions, Predictions> _predict;
    private readonly Split? _split;

    /// <summary>Predicts one of the run's splits.</summary>
    public FetchPredictions(Split split = Split.Validation) => (_split, _predict) = (split, (run, options) => run.Predict(split, options));

    /// <summary>Predicts other data, given the <c>Predict</c> method of an <see cref="EvalLoop{TBatch}"/> for it. The run's callbacks hear nothing of that pass.</summary>
    public FetchPredictions(Func<PredictOptions, Predictions> predict)
    {
        ArgumentNullException.ThrowIfNull(predict);
        _predict = (_, options) => predict(options);
    }

    /// <summary>What to collect, such as the inputs too.</summary>
    public PredictOptions Options { get; init; } = new();

    /// <summary>Turns the outputs into <see cref="Decoded"/>, such as <c>output => output.argmax(1)</c>.</summary>
    public Func<Tensor, Tensor>? Decode { get; init; }

    /// <summary>Callbacks that do not hear the pass.</summary>
    public IList<object> Suspended { get; } = [];

    /// <summary>The latest predictions, valid until the next validation ends; null before the first.</summary>
    public Predictions? Latest { get; private set; }

    /// <summary>What <see cref="Decode"/> made of them.</summary>
    public Tensor? Decoded { get; private set; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Metrics;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (!run.Has(Split.Validation) || (_split is { } split && !run.Has(split)))
            throw new InvalidOperationException($"{Name} predicts after each validation, but the loop has no {(run.Has(Split.Validation) ? _split : Split.Validation)}. Give it one.");
    }

    /// <inheritdoc/>
    public override void OnEvalEnd(IRunContext run)
    {
        if (run.Phase != Phase.Validation)
            return;
        Dispose();
        using DisposeScope scope = NewDisposeScope();
        // What a suspended callback would have changed is no part of the cache's key.
        using (run.Suspend(Suspended))
            Latest = _predict(run, Suspended.Count > 0 ? Options with { RaiseBatchEvents = true } : Options);
        scope.Detach(Latest.Tensors.Values);
        Decoded = Decode is null ? null : run.Keep(Decode(Latest.Output).alias());
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        // They are those of weights that are about to be undone.
        if (run.Config.IsTrial)
            Dispose();
    }

    /// <summary>Frees the predictions.</summary>
    public void Dispose()
    {
        Latest?.Dispose();
        Decoded?.Dispose();
        (Latest, Decoded) = (null, null);
    }
}
