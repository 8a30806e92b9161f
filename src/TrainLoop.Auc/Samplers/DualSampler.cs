namespace TrainLoop.Auc;

/// <summary>
/// Gives every batch a fixed number of positives, followed by negatives. A pass lasts until the class that lasts longer has been
/// drawn once, so the other is repeated.
/// </summary>
public sealed class DualSampler : PoolSampler
{
    private readonly long[][] _classes;

    /// <summary>A sampler for the training set's labels, of shape [rows] or [rows, 1].</summary>
    public DualSampler(Tensor labels)
        : this(OneColumn(labels))
    {
    }

    /// <summary>A sampler for the training set's labels.</summary>
    public DualSampler(double[] labels) => _classes = Classes(labels ?? throw new ArgumentNullException(nameof(labels)), "The DualSampler's column of labels");

    /// <inheritdoc/>
    public override long BatchCount(SamplerRequest request)
    {
        CheckSize(request, _classes[0].Length + _classes[1].Length);
        (int positives, int negatives) = Shares(request.BatchSize);
        int count = Math.Max(_classes[0].Length / positives, _classes[1].Length / negatives);
        return count > 0 ? count : throw new InvalidOperationException(Invariant(
            $"A batch of {positives} positives and {negatives} negatives needs more of both than the data's {_classes[0].Length} and {_classes[1].Length}, ")
            + "so an epoch would be empty. Lower the batch size.");
    }

    private protected override long[][] FirstPools() => _classes;

    private protected override long[][] Draw(SamplerRequest request, int batches, Pool[] pools, Action<long[]> shuffle)
    {
        (int positives, int negatives) = Shares(request.BatchSize);
        return [.. Enumerable.Range(0, batches)
            .Select(long[] (_) => [.. pools[0].Draw(positives, wrapsAtEnd: false, shuffle), .. pools[1].Draw(negatives, wrapsAtEnd: false, shuffle)])];
    }

    private static double[] OneColumn(Tensor labels) => (labels ?? throw new ArgumentNullException(nameof(labels))).shape is [_] or [_, 1] ? labels.CopyAsDoubles()
        : throw new ArgumentException(Invariant($"The labels have shape {labels.shape}. Give one label per row, or use a TriSampler for several."), nameof(labels));
}
