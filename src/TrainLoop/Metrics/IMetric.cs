namespace TrainLoop;

/// <summary>The definition of a score. It keeps no state, so one object can serve several loops.</summary>
public interface IMetric<in TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Whether a larger value is an improvement.</summary>
    bool HigherIsBetter { get; }

    /// <summary>A fresh running total.</summary>
    IDatasetMetric<TBatch> Start();
}

/// <summary>The running total of a metric over a set of batches.</summary>
public interface IDatasetMetric<in TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Adds a batch that the model has processed. Its tensors are disposed afterwards.</summary>
    void Update(TBatch batch);

    /// <summary>The value over all batches so far.</summary>
    double Compute();

    /// <summary>Writes the total, so that <see cref="Merge"/> can add it to another.</summary>
    void SaveState(StateBag state) => throw NotSaveable(this);

    /// <summary>Adds a saved total to this one. Merging into a fresh total restores it.</summary>
    void Merge(StateBag state) => throw NotSaveable(this);

    private static NotSupportedException NotSaveable(object total) =>
        new($"{NameOf(total.GetType())} cannot be saved or merged. Implement SaveState and Merge, or use the metric in validation only.");
}

/// <summary>A metric that is a mean over items, which are samples unless <see cref="ItemCount"/> says otherwise.</summary>
public interface IMiniBatchMetric<in TBatch> : IMetric<TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>A value per item, or their mean. Not called for a batch without items.</summary>
    Tensor Compute(TBatch batch);

    /// <summary>The number of items, such as unmasked tokens. It must be known before the forward pass, and may be 0.</summary>
    long ItemCount(TBatch batch) => batch.Count;

    /// <inheritdoc/>
    IDatasetMetric<TBatch> IMetric<TBatch>.Start() => new AverageMetric<TBatch>(this);
}

/// <summary>A differentiable metric that training lowers.</summary>
public interface ILoss<in TBatch> : IMiniBatchMetric<TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>The loss's factor in the total. It is read for every batch, and so may change during a run.</summary>
    double Weight => 1;

    /// <summary>Whether validation leaves the loss out, for example because computing it changes its state.</summary>
    bool TrainingOnly => false;

    /// <summary>Whether the loss compares a batch's samples with each other. It cannot be split, so loops refuse accumulation and several ranks.</summary>
    bool NeedsWholeBatch => false;

    /// <inheritdoc/>
    bool IMetric<TBatch>.HigherIsBetter => false;
}
