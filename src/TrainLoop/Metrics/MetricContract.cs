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
        metric.CheckedValues(batch, metric.Compute(batch), items);

    public static Tensor CheckedValues<TBatch>(this IMiniBatchMetric<TBatch> metric, TBatch batch, Tensor? values, long items)
        where TBatch : class, IMiniBatch
    {
        long count = values?.NumberOfElements ?? throw new InvalidOperationException("A loss or metric returned null. Return a tensor with a value per item, or their mean.");
        if (items > 1 && count == items * items && metric is not ILoss<TBatch> { NeedsWholeBatch: true } && batch is SupervisedBatch pair && AreCrossed(pair, items))
        {
            throw new InvalidOperationException(
                Invariant($"A loss or metric returned shape {values.shape} for an output of shape {pair.Output.shape} and a target of shape {pair.Target.shape}, ")
                + "so broadcasting has paired every output with every target. Give both one shape first, with flatten(). If pairs are meant, return their mean.");
        }

        return count == 1 || (count > 0 && count % items == 0) ? values : throw new InvalidOperationException(Invariant(
            $"A loss or metric returned shape {values.shape} for a batch of {items} items. Return a value per item, without the masked ones, or their mean; or correct its ItemCount."));
    }

    private static bool AreCrossed(SupervisedBatch batch, long items) => TensorMembers.Of(batch).Any(member => member.Name == nameof(batch.Output))
        && batch.Output.NumberOfElements == items && batch.Target.NumberOfElements == items && batch.Output.dim() != batch.Target.dim();
}
