namespace TrainLoop;

/// <summary>One trip through the data. Any batch of it can be asked for, so a run can start anywhere.</summary>
internal interface IPass<out TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    /// <summary>How many threads may load at once.</summary>
    int MaxWorkers { get; }

    /// <summary>Whether the batch at a position has no sample for this rank.</summary>
    bool IsEmptyAt(long position) => false;

    /// <summary>The batch at a position, as an object that the loop may change; null past the end.</summary>
    TBatch? Load(long position, int epoch);
}
