namespace TrainLoop.ModelGraph;

/// <summary>An edge from each of the sources to each of the targets.</summary>
public sealed class GroupedEdge(EdgeSide sources, EdgeSide targets)
{
    /// <summary>The nodes that run first.</summary>
    public EdgeSide Sources { get; } = sources ?? throw new ArgumentNullException(nameof(sources));

    /// <summary>The nodes that run later.</summary>
    public EdgeSide Targets { get; } = targets ?? throw new ArgumentNullException(nameof(targets));

    /// <summary>Both sides, as in <c>[a, b] -> c</c>.</summary>
    public override string ToString() => $"{Sources} -> {Targets}";
}
