using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;

namespace TrainLoop.ModelGraph;

/// <summary>What a drawing shows and how. Change a ready-made style with a <c>with</c> expression.</summary>
public sealed record DrawStyle
{
    private const string Font = "Helvetica";

    private static readonly MetadataFormatter Brief = MetadataFormatter.ForNodes with { Fields = ["name", MetadataFormatter.BlankLine, "signature", "return"] };

    /// <summary>Node names only.</summary>
    public static DrawStyle Plain { get; } = new();

    /// <summary>Each node's name, function, inputs and output; edges labelled with their variable.</summary>
    [SuppressMessage("Naming", "CA1720", Justification = "The adjective, not the type.")]
    public static DrawStyle Short { get; } = new() { NodeLabel = node => node.Describe(Brief), EdgeLabel = edge => edge.Variable };

    /// <summary>Each node's full description; edges labelled with their variable.</summary>
    public static DrawStyle Verbose { get; } = Short with { NodeLabel = node => node.Describe() };

    /// <summary>The plain text in a node's box. A node that is only named in an edge shows its name.</summary>
    public Func<Node, string> NodeLabel { get; init; } = node => node.Name;

    /// <summary>The plain text beside an edge, or null for none.</summary>
    public Func<GraphEdge, string?> EdgeLabel { get; init; } = _ => null;

    /// <summary>Graphviz attributes of the graph. A <c>label</c> replaces the title.</summary>
    public ImmutableDictionary<string, string> GraphAttributes { get; init; } =
        Attributes(("splines", "ortho"), ("labelloc", "t"), ("labeljust", "l"), ("fontname", Font), ("nodesep", "0.6"), ("ranksep", "0.7"), ("pad", "0.2"));

    /// <summary>Graphviz attributes of every node.</summary>
    public ImmutableDictionary<string, string> NodeAttributes { get; init; } = Attributes(("shape", "box"), ("fontname", Font), ("margin", "0.15,0.1"));

    /// <summary>Graphviz attributes of every edge.</summary>
    public ImmutableDictionary<string, string> EdgeAttributes { get; init; } = Attributes(("fontname", Font), ("fontsize", "12"), ("fontcolor", "#1f4e9c"));

    private static ImmutableDictionary<string, string> Attributes(params (string Name, string Value)[] attributes) =>
        attributes.ToImmutableDictionary(attribute => attribute.Name, attribute => attribute.Value);
}
