namespace TrainLoop.ModelGraph;

/// <summary>A node threw while its model ran. <see cref="Exception.InnerException"/> is what it threw.</summary>
public sealed class NodeExecutionException : Exception
{
    private const int LongestValue = 200;

    private NodeExecutionException(Node node, IReadOnlyList<string> path, IReadOnlyDictionary<string, object?> inputs, Exception cause, string? message = null)
        : base(message ?? DefaultMessage(node, path, inputs, cause), cause) => (Node, NodePath, Inputs) = (node, path, inputs);

    /// <summary>The node that threw, with its name and description; in nested models, the innermost.</summary>
    public Node Node { get; }

    /// <summary>Node names from the outermost model down to <see cref="Node"/>.</summary>
    public IReadOnlyList<string> NodePath { get; }

    /// <summary>The values that the node received, uncut and in the order of its inputs.</summary>
    public IReadOnlyDictionary<string, object?> Inputs { get; }

    internal static NodeExecutionException For(Node node, object?[] arguments, Exception error, Func<NodeExecutionException, string>? formatter)
    {
        NodeExecutionException failure = error is NodeExecutionException inner
            ? new(inner.Node, [node.Name, .. inner.NodePath], inner.Inputs, inner.InnerException!)
            : new(node, [node.Name], Names.Freeze(node.Inputs.Zip(arguments, KeyValuePair.Create)), error);
        return formatter is null ? failure : new(failure.Node, failure.NodePath, failure.Inputs, failure.InnerException!, failure.Formatted(formatter));
    }

    private static string DefaultMessage(Node node, IReadOnlyList<string> path, IReadOnlyDictionary<string, object?> inputs, Exception cause) => string.Join('\n', [
        $"Node {string.Join(" > ", path.Select(name => $"'{name}'"))} failed with {cause.GetType().Name}: {cause.Message}",
        "--- node ---",
        node.Describe(),
        "--- inputs ---",
        .. inputs.Select(input => $"{input.Key} = {ValueText.Of(input.Value, limit: LongestValue).ReplaceLineEndings(" ")}"),
    ]);

    private string Formatted(Func<NodeExecutionException, string> formatter)
    {
        try
        {
            return formatter(this);
        }
        catch (Exception error)
        {
            // The formatter's own error must not replace the node's.
            return $"{Message}\n--- the error formatter threw {error.GetType().Name}: {error.Message}";
        }
    }
}
