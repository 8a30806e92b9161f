namespace TrainLoop.ModelGraph;

/// <summary>Holds every input and intermediate until the call ends.</summary>
public sealed class BasicHandler : IModelHandler
{
    /// <inheritdoc/>
    public IValueStore OpenStore(ExecutionPlan plan) => new SlotStore(plan, releases: false);
}
