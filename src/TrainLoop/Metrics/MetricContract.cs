namespace TrainLoop;

/// <summary>Holds losses and metrics to what <see cref="IMiniBatchMetric{TBatch}"/> promises.</summary>
internal static class MetricContract
{
    public static long CheckedItemCount<TBatch>(this IMiniBatchMetric<TBatch> metric, TBatch batch)
        where TBatch : class, IMiniBatch
    {
        long items = metric.ItemCount(batch);
        return items >= 0 ? items : throw new InvalidOperationException(Invariant($"The ItemCount of a loss or metric is {items}. Return 0 or more."));
    }

    public static bool TrySaveState<TBatch>(this IDatasetMetric<TBatch> total, StateBag state)
        where TBatch : class, IMiniBatch
    {
        try
        {
            total.SaveState(state);
            return true;
        }
        catch (NotSupportedException)
        {
            return false;
        }
    }

    public static Tensor CheckedValues<TBatch>(this IMiniBatchMetric<TBatch> metric, TBatch batch, long items) where TBatch : class, IMiniBatch =>
        CheckedValues(metric.Compute(batch), items);

    public static Tensor CheckedValues(Tensor? values, long items)
    {
        long count = values?.NumberOfElements ?? throw new InvalidOperationException("A loss or metric returned null. Return a tensor with a value per item, or their mean.");
        return count == 1 || (count > 0 && count % items == 0) ? values : throw new InvalidOperationException(Invariant(
            $"A loss or metric returned shape {values.shape} for a batch of {items} items. Return a value per item, without the masked ones, or their mean; or correct its ItemCount."));
    }
}
