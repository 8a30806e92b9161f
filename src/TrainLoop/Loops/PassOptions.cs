namespace TrainLoop;

/// <summary>Changes a single pass of <see cref="TrainLoop{TBatch}.RunEpoch"/> or <see cref="EvalLoop{TBatch}.RunPass"/>.</summary>
public sealed record PassOptions<TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Other data than the loop's own.</summary>
    public IDataset<TBatch>? Dataset { get; init; }

    /// <summary>The most batches to go through. More than the data has is harmless.</summary>
    public long? MaxBatches { get; init => field = value is { } count ? Require.Positive(count, nameof(MaxBatches)) : null; }

    /// <summary>The epoch that callbacks and the history are told.</summary>
    public int? Epoch { get; init; }

    /// <summary>Whether the built-in callbacks print nothing.</summary>
    public bool Quiet { get; init; }

    /// <summary>What to collect from the batches; by default, nothing.</summary>
    public PredictOptions? Collect { get; init; }
}
