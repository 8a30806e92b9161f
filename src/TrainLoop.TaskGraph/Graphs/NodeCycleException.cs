namespace TrainLoop.TaskGraph;

/// <summary>Nodes ask for each other's outputs in a circle.</summary>
public sealed class NodeCycleException : InvalidOperationException
{
    internal NodeCycleException(IReadOnlyList<string> path)
        : base($"The nodes ask for each other in a cycle: {string.Join(" -> ", path)}. Let one of them keep a value from the previous iteration instead.") => Path = path;

    /// <summary>The nodes of the cycle, with the first again at the end.</summary>
    public IReadOnlyList<string> Path { get; }
}
