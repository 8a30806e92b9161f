namespace TrainLoop;

/// <summary>A batch with the tensors that were made for it, which belong to no dispose scope and so can change threads.</summary>
internal sealed class LoadedBatch<TBatch>(TBatch? batch, IReadOnlyList<IDisposable> tensors) : IDisposable
    where TBatch : class, IMiniBatch
{
    /// <summary>Null if the batch has no sample for this rank.</summary>
    public TBatch? Batch => batch;

    /// <summary>Describes the whole of a ready-made batch that ranks share.</summary>
    public string? Outline { get; init; }

    public void MoveInto(DisposeScope scope) => scope.Attach(tensors);

    public void Dispose()
    {
        foreach (IDisposable tensor in tensors)
            tensor.Dispose();
    }
}
