namespace TrainLoop;

/// <summary>Samples that can be loaded by index, a batch at a time.</summary>
public interface IDataset<out TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>The number of samples.</summary>
    long Count { get; }

    /// <summary>What a loop uses for the settings that it is not given.</summary>
    LoaderDefaults Defaults => default;

    /// <summary>
    /// Loads the requested samples. Workers call this from several threads at once. Tensors made here are disposed with the
    /// batch; call <c>DetachFromDisposeScope()</c> on one that the dataset keeps.
    /// </summary>
    TBatch Load(BatchRequest request);

    /// <summary>An id with value equality, which follows the sample into batches and predictions.</summary>
    object IdOf(long index) => new DatumId(NameOf(GetType()), "", "", index);
}
