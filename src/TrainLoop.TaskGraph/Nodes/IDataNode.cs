namespace TrainLoop.TaskGraph;

internal interface IDataNode
{
    /// <summary>This iteration's batch; null also if it has no sample for this rank.</summary>
    IMiniBatch? Batch { get; }

    int TrainingBatchSize { get; }

    long? Length(bool training);

    void Fetch(DisposeScope scope);

    void Forget();

    /// <summary>A step starts.</summary>
    void Mark();

    /// <summary>Goes back to the first batch that was fetched since <see cref="Mark"/>.</summary>
    void Rewind();

    /// <summary>Ends the workers, and keeps the positions.</summary>
    void Close();
}

/// <summary>A short batch has no sample for this rank, which therefore leaves out the nodes that need it.</summary>
internal sealed class NoSamplesException() : InvalidOperationException("This rank has no sample of the batch.");
