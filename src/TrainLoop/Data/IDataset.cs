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

/// <summary>A dataset's preferred loader settings. Where one is null, loops use batches of 32 and no workers.</summary>
/// <param name="TrainBatchSize">The batch size for training.</param>
/// <param name="EvalBatchSize">The batch size for evaluation.</param>
/// <param name="Workers">The number of threads that load batches ahead.</param>
public readonly record struct LoaderDefaults(int? TrainBatchSize = null, int? EvalBatchSize = null, int? Workers = null);

/// <summary>The default id of a sample.</summary>
/// <param name="Dataset">The name of the dataset's type.</param>
/// <param name="Root">Where the dataset's files are.</param>
/// <param name="Split">Which part of them the dataset serves.</param>
/// <param name="Index">The sample's position there.</param>
public sealed record DatumId(string Dataset, string Root, string Split, long Index);
