namespace TrainLoop.ModelGraph;

/// <summary>How a <see cref="ModelGroup"/> builds one model from its pool of nodes.</summary>
public sealed class ModelRecipe
{
    /// <summary>A recipe for the nodes that the edges name.</summary>
    /// <param name="name">The model's name.</param>
    /// <param name="edges">The edges between nodes of the pool.</param>
    /// <param name="options">Settings that override the group's defaults.</param>
    /// <param name="loneNodes">Further nodes of the pool, which no edge touches.</param>
    public ModelRecipe(string name, IEnumerable<GroupedEdge> edges, ModelOptions? options = null, IEnumerable<string>? loneNodes = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        Name = name;
        Edges = Names.Freeze(edges);
        Options = options ?? new();
        LoneNodes = Names.Freeze(loneNodes);
    }

    /// <summary>The model's name.</summary>
    public string Name { get; }

    /// <summary>The edges between nodes of the pool.</summary>
    public IReadOnlyList<GroupedEdge> Edges { get; }

    /// <summary>Settings that override the group's defaults.</summary>
    public ModelOptions Options { get; }

    /// <summary>Further nodes of the pool, which no edge touches.</summary>
    public IReadOnlyList<string> LoneNodes { get; }
}
