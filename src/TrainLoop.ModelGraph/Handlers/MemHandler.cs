namespace TrainLoop.ModelGraph;

/// <summary>Lets go of each value after its last use, so that the garbage collector can take it. It disposes nothing.</summary>
public sealed class MemHandler : IModelHandler
{
    /// <inheritdoc/>
    public IValueStore OpenStore(ExecutionPlan plan) => new SlotStore(plan, releases: true);
}
