namespace TrainLoop;

/// <summary>A per-item metric made from functions. <see cref="Metric"/> creates these.</summary>
public class BatchMetric<TBatch> : IMiniBatchMetric<TBatch>, IMovable, IAccompanied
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

    object? IAccompanied.Companion => Companion;

    /// <summary>A way to the batch's mean without tensor operations; it returns null where it does not apply.</summary>
    internal Func<TBatch, double?>? Shortcut { get; init; }

    /// <summary>The metric for plain arrays, if those must be read otherwise than a model's output.</summary>
    internal Scores.ResultMetric? OnArrays { get; init; }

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
public sealed class BatchLoss<TBatch> : BatchMetric<TBatch>, ILoss<TBatch>, IWorksOut<TBatch>, IWeighted
    where TBatch : class, IMiniBatch
{
    internal BatchLoss(Func<TBatch, Tensor> compute, double weight, Func<TBatch, long>? itemCount)
        : base(compute, higherIsBetter: false, itemCount) => Weight = Require.Finite(weight);

    /// <inheritdoc/>
    public double Weight { get; set => field = Require.Finite(value, nameof(Weight)); }

    internal Func<TBatch, WorkedLoss?>? WorkOut { get; init; }

    WorkedLoss? IWorksOut<TBatch>.TryWorkOut(TBatch batch) => WorkOut?.Invoke(batch);
}

/// <summary>A loss that can work out its own gradient for some batches.</summary>
internal interface IWorksOut<in TBatch>
{
    WorkedLoss? TryWorkOut(TBatch batch);
}

internal interface IWeighted
{
    double Weight { get; set; }
}

internal interface IAccompanied
{
    object? Companion { get; }
}
