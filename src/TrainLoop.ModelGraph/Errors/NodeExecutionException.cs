namespace TrainLoop.ModelGraph;

/// <summary>A node threw while its model ran. <see cref="Exception.InnerException"/> is what it threw.</summary>
public sealed class NodeExecutionException : Exception
{
    private readonly NodeFailure _failure;

    private NodeExecutionException(NodeFailure failure, string message)
        : base(message, failure.Cause) => _failure = failure;

    /// <summary>The name of the node that threw; in nested models, the innermost.</summary>
    public string NodeName => _failure.Node.Name;

    /// <summary>Node names from the outermost model down to <see cref="NodeName"/>.</summary>
    public IReadOnlyList<string> NodePath => _failure.Path;

    /// <summary>The node's description.</summary>
    public string NodeDescription => _failure.Node.Describe();

    /// <summary>The values that the node received, uncut.</summary>
    public IReadOnlyDictionary<string, object?> Inputs => _failure.Inputs;

    internal static NodeExecutionException For(Node node, object?[] arguments, Exception error, Func<NodeFailure, string>? formatter)
    {
        NodeFailure failure = error is NodeExecutionException { _failure: var inner }
            ? new(inner.Node, inner.Path.Prepend(node.Name), inner.Inputs, inner.Cause)
            : new(node, [node.Name], Names.Freeze(node.Inputs.Zip(arguments, KeyValuePair.Create)), error);
        return new(failure, MessageOf(failure, formatter));
    }

    private static string MessageOf(NodeFailure failure, Func<NodeFailure, string>? formatter)
    {
        try
        {
            return formatter?.Invoke(failure) ?? failure.ToString();
        }
        catch (Exception error) when (formatter is not null)
        {
            // The formatter's own error must not replace the node's.
            return $"{failure}\n--- the error formatter threw {error.GetType().Name}: {error.Message}";
        }
    }
}
