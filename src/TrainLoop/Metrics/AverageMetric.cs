namespace TrainLoop;

/// <summary>The running total of a per-item metric: its mean, with each batch weighted by its items.</summary>
internal sealed class AverageMetric<TBatch>(IMiniBatchMetric<TBatch> metric, Func<TBatch, double?>? shortcut = null) : IDatasetMetric<TBatch>, IBatchAverage
    where TBatch : class, IMiniBatch
{
    private readonly WeightedMean _mean = new();

    public (Reading Mean, long Items)? Latest { get; private set; }

    public void Update(TBatch batch)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        long items = metric.CheckedItemCount(batch);
        Latest = items == 0 ? null : (shortcut?.Invoke(batch) is { } mean ? new Reading(mean) : Reading.MeanOf(metric.CheckedValues(batch, items)), items);
        if (Latest is { } latest)
            _mean.Add(latest.Mean, items);
    }

    public double Compute() => _mean.Value;

    public void SaveState(StateBag state) => _mean.SaveState(state);

    public void Merge(StateBag state) => _mean.Merge(state);
}

/// <summary>A running total that is cheap to read and has a value for each batch.</summary>
internal interface IBatchAverage
{
    (Reading Mean, long Items)? Latest { get; }
}
