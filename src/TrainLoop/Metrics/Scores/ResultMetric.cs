namespace TrainLoop.Scores;

/// <summary>
/// A named function of a whole set's truth and predictions. <see cref="Compute"/> applies it to arrays; in a loop it reads each
/// batch's <c>Target</c> and <c>Output</c>, and gives the same value whatever the batches. <see cref="Metric"/> creates these.
/// </summary>
public sealed class ResultMetric : IMetric<SupervisedBatch>
{
    private readonly Func<string, IResultTotal> _start;

    internal ResultMetric(string name, bool higherIsBetter, Func<string, IResultTotal> start)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        (Name, HigherIsBetter, _start) = (name, higherIsBetter, start);
    }

    /// <summary>The value's key in a <see cref="ScoreSet"/>. A loop uses the key in its own dictionary.</summary>
    public string Name { get; }

    /// <inheritdoc/>
    public bool HigherIsBetter { get; }

    /// <summary>A package of both.</summary>
    /// <exception cref="ArgumentException">They have the same name.</exception>
    public static ResultPackage operator +(ResultMetric first, ResultMetric second) => new GeneralPackage(first, second);

    /// <summary>The value for whole arrays, which are not changed.</summary>
    /// <exception cref="ArgumentException">They are empty, differ in length, or hold what the metric cannot read.</exception>
    public double Compute(NumberTable truth, NumberTable predictions)
    {
        NumberTable.RequirePair(truth, predictions, Name);
        IResultTotal total = _start(Name);
        total.Add(truth, predictions);
        return total.Compute();
    }

    /// <summary>The same metric under another name.</summary>
    public ResultMetric Named(string name) => new(name, HigherIsBetter, _start);

    /// <summary>The metric for a loop with batches of your own, or for a model whose output is no logit.</summary>
    /// <param name="prediction">Picks the predictions from a batch.</param>
    /// <param name="target">Picks the truth.</param>
    /// <param name="logits">Whether the predictions are logits, as opposed to probabilities.</param>
    public IMetric<TBatch> For<TBatch>(Func<TBatch, Tensor> prediction, Func<TBatch, Tensor> target, bool logits = true)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(prediction);
        ArgumentNullException.ThrowIfNull(target);
        return new LoopMetric<TBatch, IResultTotal>(HigherIsBetter, () => _start(Name), (total, batch) =>
        {
            (NumberTable truth, NumberTable predictions) = (target(batch), prediction(batch));
            if (truth.Values.IsEmpty && predictions.Values.IsEmpty)
                return;
            NumberTable.RequirePair(truth, predictions, Name);
            total.Add(truth, logits ? predictions.AsLogits() : predictions);
        });
    }

    /// <inheritdoc/>
    public IDatasetMetric<SupervisedBatch> Start() => For<SupervisedBatch>(batch => batch.Output, batch => batch.Target).Start();
}
