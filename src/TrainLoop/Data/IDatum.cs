namespace TrainLoop;

/// <summary>One sample, whose type knows how several of them become a batch.</summary>
public interface IDatum<TSelf, out TBatch>
    where TSelf : IDatum<TSelf, TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>The loader settings that suit this type of sample.</summary>
    static virtual LoaderDefaults Defaults => default;

    /// <summary>Joins samples into a batch. <see cref="Datasets.Stack"/> serves for tensors of equal shape.</summary>
    static abstract TBatch Collate(IReadOnlyList<TSelf> data);
}
