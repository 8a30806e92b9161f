namespace TrainLoop.ModelGraph;

/// <summary>What is known about a failed node. An error formatter turns it into a message.</summary>
public sealed class NodeFailure
{
    private const int LongestValue = 200;

    internal NodeFailure(Node node, IEnumerable<string> path, IReadOnlyDictionary<string, object?> inputs, Exception cause)
    {
        Node = node;
        Path = Names.Freeze(path);
        Inputs = inputs;
        Cause = cause;
    }

    /// <summary>The node that threw; in nested models, the innermost.</summary>
    public Node Node { get; }

    /// <summary>Node names from the outermost model down to <see cref="Node"/>.</summary>
    public IReadOnlyList<string> Path { get; }

    /// <summary>The values that the node received, in the order of its inputs.</summary>
    public IReadOnlyDictionary<string, object?> Inputs { get; }

    /// <summary>What the node threw.</summary>
    public Exception Cause { get; }

    /// <summary>The default message: path, cause, the node's description and a line per input.</summary>
    public override string ToString() => string.Join('\n', [
        $"Node {string.Join(" > ", Path.Select(name => $"'{name}'"))} failed with {Cause.GetType().Name}: {Cause.Message}",
        "--- node ---",
        Node.Describe(),
        "--- inputs ---",
        .. Inputs.Select(input => $"{input.Key} = {ValueText.Of(input.Value, limit: LongestValue).ReplaceLineEndings(" ")}"),
    ]);
}
