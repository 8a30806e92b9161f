namespace TrainLoop.Data;

/// <summary>A dataset failed. <see cref="Exception.InnerException"/> is what it threw.</summary>
public sealed class DataLoadException : Exception
{
    internal DataLoadException(object dataset, long[] indices, Exception error)
        : this(
            indices.Length == 1
                ? Invariant($"{NameOf(dataset.GetType())} failed to load row {indices[0]}")
                : Invariant($"{NameOf(dataset.GetType())} failed to load the batch of rows {indices}"),
            error) => Indices = indices;

    internal DataLoadException(string what, Exception error)
        : base($"{what}: {error.Message}{Hint(error)}", error)
    {
    }

    /// <summary>The row that failed or, where the dataset loads whole batches, all rows of that batch.</summary>
    public IReadOnlyList<long> Indices { get; } = [];

    internal static bool Wraps(Exception error) => error is not (DataLoadException or OperationCanceledException or StopTrainingException);

    private static string Hint(Exception error) => DisposedTensor.Caused(error)
        ? " A tensor made while loading is disposed with its batch. Call DetachFromDisposeScope() on one that is kept for later batches."
        : "";
}
