namespace TrainLoop.TaskGraph;

/// <summary>A graph's modules as one, for callbacks and for the weights in a checkpoint. Disposing it would dispose them.</summary>
internal sealed class GraphModules : nn.Module
{
    public GraphModules(TaskGraph graph, TagSet? query = null)
        : base(nameof(TaskGraph))
    {
        HashSet<nn.Module> wanted = [.. graph.Taken(query ?? new(null)).Select(entry => entry.Node).OfType<IModuleNode>().Select(node => node.Learner.Module)];
        foreach ((string name, nn.Module module) in Of(graph).Where(entry => wanted.Contains(entry.Module)))
            register_module(name, module);
    }

    public static IEnumerable<(string Key, Learner Learner)> LearnersOf(TaskGraph graph) =>
        graph.Entries.Where(entry => entry.Node is IModuleNode).Select(entry => (entry.Key, ((IModuleNode)entry.Node).Learner));

    public static void MarkLoaded(TaskGraph graph, nn.Module module)
    {
        foreach ((_, Learner learner) in LearnersOf(graph))
            learner.IsInitialized |= learner.Module == module;
    }

    /// <summary>Each module once, under the name of its first node or, where different modules share that, under its key.</summary>
    public static IEnumerable<(string Name, nn.Module Module)> Of(TaskGraph graph)
    {
        (string Key, string Name, nn.Module Module)[] all = [.. LearnersOf(graph).Select(entry => (entry.Key, entry.Key.Split('/')[1], entry.Learner.Module)).DistinctBy(entry => entry.Module)];
        return all.Select(entry => ((all.Count(other => other.Name == entry.Name) > 1 ? entry.Key : entry.Name).Replace(".", "%2E"), entry.Module));
    }
}
