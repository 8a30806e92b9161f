namespace TrainLoop.ModelGraph;

/// <summary>Several models built at once from one pool of nodes. Immutable.</summary>
public sealed class ModelGroup
{
    /// <summary>Builds and validates a model for each recipe.</summary>
    /// <param name="name">The group's name, which each model records.</param>
    /// <param name="nodes">The pool. A later node replaces an earlier one of the same name.</param>
    /// <param name="recipes">One for each model.</param>
    /// <param name="defaults">Settings for the models whose recipes do not set them.</param>
    /// <param name="doc">A description.</param>
    public ModelGroup(string name, IEnumerable<Node> nodes, IEnumerable<ModelRecipe> recipes, ModelOptions? defaults = null, string? doc = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        Name = name;
        Nodes = Names.Freeze(Names.Freeze(nodes).GroupBy(node => node.Name, (key, namesakes) => KeyValuePair.Create(key, namesakes.Last())));
        Recipes = Names.Freeze(recipes);
        Defaults = defaults ?? new();
        Doc = doc;
        if (Names.FirstRepeated([.. Recipes.Select(recipe => recipe.Name)]) is { } repeated)
            throw new ArgumentException($"Group '{name}' has two recipes called '{repeated}'. Rename one.", nameof(recipes));
        Models = Names.Freeze(Recipes.Select(recipe => KeyValuePair.Create(recipe.Name, Build(recipe))));
    }

    /// <summary>The group's name.</summary>
    public string Name { get; }

    /// <summary>The models by name.</summary>
    public IReadOnlyDictionary<string, Model> Models { get; }

    /// <summary>The pool of nodes by name.</summary>
    public IReadOnlyDictionary<string, Node> Nodes { get; }

    /// <summary>The recipes of the models.</summary>
    public IReadOnlyList<ModelRecipe> Recipes { get; }

    /// <summary>Settings for the models whose recipes do not set them.</summary>
    public ModelOptions Defaults { get; }

    /// <summary>A description.</summary>
    public string? Doc { get; }

    /// <summary>A new group with the given parts replaced, and every model rebuilt.</summary>
    public ModelGroup With(
        string? name = null, IEnumerable<Node>? nodes = null, IEnumerable<ModelRecipe>? recipes = null, ModelOptions? defaults = null, string? doc = null) =>
        new(name ?? Name, nodes ?? Nodes.Values, recipes ?? Recipes, defaults ?? Defaults, doc ?? Doc);

    /// <summary>The group as text, by default in the form of <see cref="MetadataFormatter.ForGroups"/>.</summary>
    public string Describe(MetadataFormatter? formatter = null) => (formatter ?? MetadataFormatter.ForGroups).Format(DescribedFields.Of(this));

    /// <summary>The same as <see cref="Describe"/>.</summary>
    public override string ToString() => Describe();

    private Model Build(ModelRecipe recipe)
    {
        var graph = new Graph($"{recipe.Name}_graph");
        graph.AddGroupedEdges(recipe.Edges);
        graph.AddNodes(graph.NodeNames.Concat(recipe.LoneNodes).Select(name =>
            Nodes.GetValueOrDefault(name) ?? throw new UnknownNameException($"For recipe '{recipe.Name}', group '{Name}'", "node", name, Nodes.Keys)));
        return new Model(new ModelDefinition(recipe.Name, graph, recipe.Options.Over(Defaults), [], Name));
    }
}
