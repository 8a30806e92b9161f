namespace TrainLoop;

/// <summary>
/// A cancellation between two steps or batches, where the run is fit to be saved. One that users' code throws from the middle of a step is not.
/// </summary>
internal sealed class Interrupted(CancellationToken token) : OperationCanceledException(token)
{
    public static void ThrowIfRequested(CancellationToken token)
    {
        if (token.IsCancellationRequested)
            throw new Interrupted(token);
    }
}
