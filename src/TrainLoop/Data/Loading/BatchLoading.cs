namespace TrainLoop;

/// <summary>What happens to every batch on its way from the user's data to a loop.</summary>
internal static class BatchLoading
{
    public static TBatch LoadOrExplain<TBatch>(this IDataset<TBatch> dataset, BatchRequest request)
        where TBatch : class, IMiniBatch
    {
        try
        {
            return dataset.Load(request) ?? throw new InvalidOperationException("It returned null instead of a batch.");
        }
        catch (Exception error) when (DataLoadException.Wraps(error))
        {
            throw new DataLoadException(dataset, [.. request.Indices], error);
        }
    }

    /// <summary>The loop puts short-lived tensors into a batch, and the dataset may hand out the same object again.</summary>
    public static TBatch OwnAlignedCopy<TBatch>(this TBatch batch)
        where TBatch : class, IMiniBatch
    {
        TBatch aligned = TensorMembers.Map(batch, TensorMemory.Aligned);
        return ReferenceEquals(aligned, batch) ? (TBatch)TensorMembers.ShallowCopy(batch) : aligned;
    }
}
