namespace TrainLoop.ModelGraph;

/// <summary>A graph cannot run as it stands.</summary>
public sealed class InvalidGraphException : InvalidOperationException
{
    internal InvalidGraphException(string graphName, string problem, params IEnumerable<string> offenders)
        : base($"Graph '{graphName}' is invalid: {problem}")
    {
        GraphName = graphName;
        Offenders = Names.Freeze(offenders);
    }

    /// <summary>The name of the graph.</summary>
    public string GraphName { get; }

    /// <summary>The names of the nodes at fault.</summary>
    public IReadOnlyList<string> Offenders { get; }
}
