namespace TrainLoop.TaskGraph;

/// <summary>
/// Stands for a node's name. In each task it leads to whichever node of that name is selected, so one model can read the
/// training data in one task and the validation data in another.
/// </summary>
public sealed class NodeHandle<T>
{
    internal NodeHandle(TaskNode<T> node) => Node = node;

    /// <summary>The node that was added.</summary>
    public TaskNode<T> Node { get; }

    /// <summary>Its name.</summary>
    public string Name => Node.Name;

    /// <summary>This iteration's output, which is computed when it is first asked for.</summary>
    public T Output => Node.Forward();

    /// <inheritdoc/>
    public override string ToString() => Name;
}
