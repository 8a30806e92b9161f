namespace TrainLoop.Scores;

/// <summary>Lets any metric or loss of a <see cref="SupervisedBatch"/> serve plain arrays.</summary>
public static class ArrayMetrics
{
    /// <summary>The metric's value for whole arrays. See <see cref="Named"/> for how it gets them.</summary>
    public static double Compute(this IMetric<SupervisedBatch> metric, NumberTable truth, NumberTable predictions) =>
        (OwnForArrays(metric) ?? metric.Named("The metric")).Compute(truth, predictions);

    /// <summary>The exponential of the mean of some losses.</summary>
    /// <param name="losses">Mean losses, such as those of batches or documents.</param>
    /// <param name="tokenCounts">The tokens behind each; by default they count alike.</param>
    public static double Perplexity(IReadOnlyList<double> losses, IReadOnlyList<long>? tokenCounts = null)
    {
        ArgumentNullException.ThrowIfNull(losses);
        tokenCounts ??= [.. losses.Select(_ => 1L)];
        if (losses.Count != tokenCounts.Count || tokenCounts.Any(count => count < 0) || tokenCounts.Sum() == 0)
        {
            throw new ArgumentException(
                Invariant($"Perplexity got {losses.Count} losses and {tokenCounts.Count} counts. Give a count of 0 or more for each loss, and at least one token."), nameof(tokenCounts));
        }

        return Math.Exp(losses.Zip(tokenCounts, (loss, count) => count == 0 ? 0 : loss * count).Sum() / tokenCounts.Sum());
    }

    /// <summary>
    /// The metric under a name, for packages. It gets the arrays as one batch, whose <c>Input</c> is the truth too. Tensors and floats
    /// keep their type, whole numbers beside several columns of scores are Int64 labels, and all else is Float64.
    /// </summary>
    public static ResultMetric Named(this IMetric<SupervisedBatch> metric, string name) =>
        OwnForArrays(metric)?.Named(name) ?? new(name, metric.HigherIsBetter, _ => new BatchTotal(metric.Start()));

    private static ResultMetric? OwnForArrays(IMetric<SupervisedBatch> metric) =>
        (metric ?? throw new ArgumentNullException(nameof(metric))) as ResultMetric ?? (metric as BatchMetric<SupervisedBatch>)?.OnArrays;

    private sealed class BatchTotal(IDatasetMetric<SupervisedBatch> total) : IResultTotal
    {
        public void Add(NumberTable truth, NumberTable predictions)
        {
            using DisposeScope scope = NewDisposeScope();
            bool labels = truth.Columns != predictions.Columns && Array.TrueForAll(truth.Values.ToArray(), double.IsInteger);
            Tensor target = truth.ToTensor(labels ? ScalarType.Int64 : truth.Type);
            total.Update(new SupervisedBatch(target, target) { Output = predictions.ToTensor(predictions.Type) });
        }

        public double Compute()
        {
            using DisposeScope scope = NewDisposeScope();
            return total.Compute();
        }

        public void SaveState(StateBag state) => total.SaveState(state);

        public void Merge(StateBag state) => total.Merge(state);
    }
}
