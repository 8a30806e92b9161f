namespace TrainLoop;

/// <summary>The running totals of a phase's losses and metrics.</summary>
internal sealed class Tally<TBatch>(IEnumerable<KeyValuePair<string, IMetric<TBatch>>> metrics)
    where TBatch : class, IMiniBatch
{
    private readonly LossTotals _losses = new();
    private readonly (string Name, IDatasetMetric<TBatch> Total)[] _metrics = [.. metrics.Select(metric => (metric.Key, metric.Value.Start()))];
    private long _batches;

    public void Add(TBatch batch, BatchScore score)
    {
        _batches++;
        _losses.Add(score);
        if (_metrics.Length == 0)
            return;
        using IDisposable noGradients = no_grad();
        foreach ((string name, IDatasetMetric<TBatch> total) in _metrics)
        {
            total.Update(batch);
            if (total is IBatchAverage { Latest: { } latest })
                score.Metrics.Add((name, latest.Mean, latest.Items));
        }
    }

    /// <summary>The values by their keys; none if no batch was counted. A metric takes the place of a loss with its key.</summary>
    /// <param name="meansOnly">Whether to leave out metrics that may be slow to compute.</param>
    public OrderedDictionary<string, double> Values(bool meansOnly = false)
    {
        OrderedDictionary<string, double> values = [];
        if (_batches == 0)
            return values;
        if (!_losses.IsEmpty)
            values[LossTotals.TotalName] = _losses.Total;
        foreach ((string name, LossValue part) in _losses.Parts)
            values.TryAdd(name, part.Raw);
        using DisposeScope scope = NewDisposeScope();
        foreach ((string name, IDatasetMetric<TBatch> total) in _metrics.Where(metric => !meansOnly || metric.Total is IBatchAverage))
            values[name] = total.Compute();
        return values;
    }
}
