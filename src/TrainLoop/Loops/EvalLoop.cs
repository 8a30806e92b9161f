namespace TrainLoop;

/// <summary>
/// Takes a model through a dataset in evaluation mode, without gradients: each sample once, in order. It runs on its own, or
/// as a training loop's validation or test.
/// </summary>
public sealed class EvalLoop<TBatch>(IDataset<TBatch> dataset, TopLevelModule<TBatch> model)
    : LoopBase<TBatch>(dataset, model, dataset?.Defaults.EvalBatchSize)
    where TBatch : class, IMiniBatch
{
    /// <summary>A loop without a model, which only walks the data past its metrics and callbacks.</summary>
    public EvalLoop(IDataset<TBatch> dataset)
        : this(dataset, new TopLevelModule<TBatch>(nn.Identity(), _ => { }))
    {
    }

    /// <summary>Whether to describe the first batch on standard error, and break there if a debugger is attached.</summary>
    public bool BreakOnBatch { get; init; }

    /// <summary>Evaluates the model, and then gives each of its modules its mode back.</summary>
    /// <returns>The metrics by their keys. If a callback stops the pass, they cover the batches until then.</returns>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public IReadOnlyDictionary<string, double> Run(CancellationToken cancellationToken = default) => RunPass(null, Split.Validation, cancellationToken).Metrics;

    /// <summary>Like <see cref="Run"/>, for other data or a part of it, and optionally with predictions.</summary>
    /// <param name="options">What differs from <see cref="Run"/>.</param>
    /// <param name="split">What callbacks and the history are told that the data is.</param>
    /// <param name="cancellationToken">Ends the pass with an <see cref="OperationCanceledException"/>.</param>
    public PassResult RunPass(PassOptions<TBatch>? options, Split split = Split.Validation, CancellationToken cancellationToken = default) =>
        Model.World.Watched(() => RunUnlessCancelled(options ?? new(), split, cancellationToken)) ?? throw new OperationCanceledException(cancellationToken);

    /// <summary>The model's outputs and the targets for the whole dataset. They are cached until the model changes.</summary>
    public Predictions Predict(PredictOptions? options = null) => Context.Predict(Split.Validation, options);

    internal override bool Has(Split split) => split == Split.Validation;

    internal override EvalLoop<TBatch> LoopFor(Split split) => Has(split) ? this
        : throw new InvalidOperationException($"An EvalLoop that runs on its own has no {split} split. Ask for Split.Validation, which is its dataset.");

    private PassResult? RunUnlessCancelled(PassOptions<TBatch> options, Split split, CancellationToken cancellationToken)
    {
        SettingsCheck.Evaluation(this, options.Dataset);
        using var collector = Collector.For(options.Collect);
        using IDisposable running = Context.Begin(options, cancellationToken);
        var evaluation = new Evaluation<TBatch>(Context, this, split == Split.Test ? Phase.Test : Phase.Validation, split)
        {
            Options = options,
            Collector = collector,
            CancellationToken = Context.CancellationToken,
        };
        Place();
        RankCheck.Join(this);
        return Context.RunBetween(LoopEvent.EvalRunStart, evaluation.Run, LoopEvent.EvalRunEnd) == RunOutcome.Cancelled
            ? null
            : new PassResult(new KeyedValues(evaluation.Values), collector?.Join(Model.World, (options.Dataset ?? Dataset).IdOf));
    }
}
