namespace TrainLoop.Data;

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
