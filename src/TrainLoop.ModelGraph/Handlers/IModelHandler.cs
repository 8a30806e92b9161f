using System.Collections.ObjectModel;

namespace TrainLoop.ModelGraph;

/// <summary>Decides where a call keeps its values and how its nodes are scheduled. One handler serves concurrent calls.</summary>
public interface IModelHandler
{
    /// <summary>The settings that a model's description lists.</summary>
    IReadOnlyDictionary<string, object?> Options => ReadOnlyDictionary<string, object?>.Empty;

    /// <summary>A new store for one call.</summary>
    IValueStore OpenStore(ExecutionPlan plan);

    /// <summary>Runs every node once, after the inputs are in the store. By default, one after the other.</summary>
    void RunNodes(ExecutionPlan plan, IValueStore store)
    {
        for (int i = 0; i < plan.Nodes.Count; i++)
            plan.RunNode(i, store);
    }
}
