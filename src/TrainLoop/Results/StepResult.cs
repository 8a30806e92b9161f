namespace TrainLoop.Results;

/// <summary>One part of a loss.</summary>
/// <param name="Weight">Its factor in the total.</param>
/// <param name="Raw">Its mean, before weighting.</param>
public readonly record struct LossValue(double Weight, double Raw);

/// <summary>The numbers of one batch or, from <c>OnGradientsReady</c> on, of all batches of a step on all ranks. Accumulation does not scale them.</summary>
public sealed class StepResult
{
    private readonly BatchScore[] _scores;

    internal StepResult(BatchScore[] scores, IMiniBatch? batch, bool stepped = false) => (_scores, Batch, Stepped) = (scores, batch, stepped);

    /// <summary>The weighted total; NaN if no loss was computed.</summary>
    public double Loss => _scores is [{ Terms: { Count: > 0 } terms }] ? terms.Sum(term => term.Weight * term.Value.Value) : Totals().Total;

    /// <summary>The parts of the loss, by name.</summary>
    public IReadOnlyDictionary<string, LossValue> Losses => Totals().Parts.ToDictionary();

    /// <summary>The per-item metrics, by name, from the batch's end on.</summary>
    public IReadOnlyDictionary<string, double> Metrics => _scores.SelectMany(score => score.Metrics).GroupBy(metric => metric.Name)
        .ToDictionary(group => group.Key, group => group.Sum(metric => metric.Mean.Value * metric.Items) / group.Sum(metric => metric.Items));

    /// <summary>The number of samples.</summary>
    public long Count => _scores.Sum(score => score.IsRepeat ? 0 : score.Samples);

    /// <summary>Whether the optimizer has made its update.</summary>
    public bool Stepped { get; }

    /// <summary>The latest batch with the model's outputs. In a run, its tensors are disposed when the step ends.</summary>
    public IMiniBatch? Batch { get; }

    internal bool IsReady => Array.TrueForAll(_scores, score => score.Terms.TrueForAll(term => term.Value.IsReady));

    private LossTotals Totals()
    {
        var totals = new LossTotals();
        foreach (BatchScore score in _scores)
            totals.Add(score);
        return totals;
    }
}
