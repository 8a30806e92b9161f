namespace TrainLoop;

/// <summary>A per-item metric made from functions. <see cref="Metric"/> creates these.</summary>
public class BatchMetric<TBatch> : IMiniBatchMetric<TBatch>, IMovable
    where TBatch : class, IMiniBatch
{
    private readonly Func<TBatch, Tensor> _compute;
    private readonly Func<TBatch, long>? _itemCount;

    internal BatchMetric(Func<TBatch, Tensor> compute, bool higherIsBetter, Func<TBatch, long>? itemCount)
    {
        ArgumentNullException.ThrowIfNull(compute);
        (_compute, HigherIsBetter, _itemCount) = (compute, higherIsBetter, itemCount);
    }

    /// <inheritdoc/>
    public bool HigherIsBetter { get; }

    /// <summary>What the functions use that has tensors of its own.</summary>
    internal object? Companion { get; init; }

    /// <summary>A way to the batch's mean without tensor operations; it returns null where it does not apply.</summary>
    internal Func<TBatch, double?>? Shortcut { get; init; }

    /// <inheritdoc/>
    public Tensor Compute(TBatch batch) => _compute(batch);

    /// <inheritdoc/>
    public long ItemCount(TBatch batch) => _itemCount?.Invoke(batch) ?? batch.Count;

    /// <inheritdoc/>
    public IDatasetMetric<TBatch> Start() => new AverageMetric<TBatch>(this, Shortcut);

    /// <inheritdoc/>
    public void MoveTo(Device device) => Devices.MoveCompanion(Companion, device);
}

/// <summary>A loss made from functions. <see cref="Loss"/> creates these.</summary>
public sealed class BatchLoss<TBatch> : BatchMetric<TBatch>, ILoss<TBatch>, IStateful
    where TBatch : class, IMiniBatch
{
    internal BatchLoss(Func<TBatch, Tensor> compute, double weight, Func<TBatch, long>? itemCount)
        : base(compute, higherIsBetter: false, itemCount) => Weight = Require.Finite(weight);

    /// <inheritdoc/>
    public double Weight { get; set => field = Require.Finite(value, nameof(Weight)); }

    void IStateful.SaveState(StateBag state) => state.Set("weight", Weight);

    void IStateful.LoadState(StateBag state) => Weight = state.GetDouble("weight");
}
