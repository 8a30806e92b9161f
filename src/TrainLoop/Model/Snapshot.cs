namespace TrainLoop;

/// <summary>What a file holds, in memory: the module's tensors, and the rest of the training state if that is wanted.</summary>
internal sealed class Snapshot : IDisposable
{
    public StateBag Weights { get; } = new();

    public StateBag State { get; } = new();

    public void Dispose()
    {
        Weights.Dispose();
        State.Dispose();
    }
}
