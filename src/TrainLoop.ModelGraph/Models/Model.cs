namespace TrainLoop.ModelGraph;

/// <summary>A frozen, validated graph that can be called. Calls share no state and may run concurrently.</summary>
public sealed class Model
{
    private readonly ModelDefinition _definition;

    /// <summary>Takes a snapshot of the graph and the settings, and validates them.</summary>
    /// <param name="name">The model's name.</param>
    /// <param name="graph">The nodes and edges.</param>
    /// <param name="handler">Keeps the values and schedules the nodes; a <see cref="MemHandler"/> by default.</param>
    /// <param name="modifiers">Wrappers around the whole model, the first innermost.</param>
    /// <param name="returns">The variables to return. By default, the outputs that no node takes, sorted.</param>
    /// <param name="defaults">Values for parameters that a call may leave out. Each such call gets its own copy of an array or standard collection.</param>
    /// <param name="components">For each component, the parameters to read from its members.</param>
    /// <param name="doc">A description.</param>
    /// <param name="metadata">Free values, which a <see cref="MetadataFormatter"/> can show.</param>
    /// <param name="errorFormatter">Rewrites the message of a <see cref="NodeExecutionException"/>.</param>
    /// <exception cref="InvalidGraphException">The graph cannot run.</exception>
    /// <exception cref="UnknownNameException">A return or a default names nothing.</exception>
    public Model(
        string name, Graph graph, IModelHandler? handler = null, IEnumerable<IModifier>? modifiers = null, IEnumerable<string>? returns = null,
        IReadOnlyDictionary<string, object?>? defaults = null, IReadOnlyDictionary<string, IReadOnlyList<string>>? components = null,
        string? doc = null, IReadOnlyDictionary<string, object?>? metadata = null, Func<NodeExecutionException, string>? errorFormatter = null)
        : this(new ModelDefinition(
            name, graph?.Clone() ?? throw new ArgumentNullException(nameof(graph)),
            ModelOptions.Of(handler, modifiers, returns, defaults, components, doc, metadata, errorFormatter), []))
    {
    }

    internal Model(ModelDefinition definition)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(definition.Name, "name");
        _definition = definition;
        Layers = new ModelLayers(definition);
    }

    /// <summary>The model's name.</summary>
    public string Name => _definition.Name;

    /// <summary>A copy of the graph that runs. After <see cref="Loop"/>, the repeated part may be folded into one node.</summary>
    public Graph Graph => Layers.Running.Graph.Clone();

    /// <summary>Keeps the values of a call and schedules its nodes.</summary>
    public IModelHandler Handler => Layers.Handler;

    /// <summary>The parameters: required ones sorted ordinally, then those with defaults. Modifiers may change them.</summary>
    public Signature Signature => Callable.Signature;

    /// <summary>The names of the nodes in running order.</summary>
    public IReadOnlyList<string> Order => field ??= Names.Freeze(Layers.Running.Nodes.Select(node => node.Name));

    /// <summary>The variables that a call returns.</summary>
    public IReadOnlyList<string> Returns => Layers.Written.Returns;

    /// <summary>The unit of each return whose node declares one.</summary>
    public IReadOnlyDictionary<string, string> ReturnUnits => Names.Freeze(
        from name in Returns.Distinct()
        let unit = Layers.Written.ProducerOf(name)?.OutputUnit
        where !string.IsNullOrEmpty(unit)
        select KeyValuePair.Create(name, unit));

    /// <summary>The wrappers around the whole model, the first innermost.</summary>
    public IReadOnlyList<IModifier> Modifiers => _definition.Options.Modifiers ?? [];

    /// <summary>Values for parameters that a call may leave out.</summary>
    public IReadOnlyDictionary<string, object?> Defaults => Names.Freeze(_definition.Options.Defaults);

    /// <summary>For each component, the parameters to read from its members.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> Components => Names.Freeze(_definition.Options.Components);

    /// <summary>The part of <see cref="Components"/> that this model uses.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<string>> ParameterReplacements => Layers.Replacements;

    /// <summary>A description.</summary>
    public string? Doc => _definition.Options.Doc;

    /// <summary>Free values.</summary>
    public IReadOnlyDictionary<string, object?> Metadata => Names.Freeze(_definition.Options.Metadata);

    /// <summary>The name of the <see cref="ModelGroup"/> that built the model, if one did.</summary>
    public string? Group => _definition.Group;

    internal ModelLayers Layers { get; }

    internal Callable Callable => Layers.Callable;

    /// <summary>Runs every node, with arguments in the order of <see cref="Signature"/>.</summary>
    /// <returns>Null for no returns, the value for one, a <see cref="ModelResult"/> for several.</returns>
    /// <exception cref="ModelArgumentException">The arguments do not fit.</exception>
    /// <exception cref="NodeExecutionException">A node threw.</exception>
    public object? Invoke(params object?[]? arguments) => Callable.Invoke(arguments);

    /// <inheritdoc cref="ModelGraph.Callable.InvokeByName"/>
    public object? InvokeByName(IReadOnlyDictionary<string, object?> named, params object?[]? leading) => Callable.InvokeByName(named, leading);

    /// <summary>
    /// Compiles the model into one delegate in signature order; keep it, as compiling is slow. Trailing parameters with
    /// defaults may be left out. Several returns come as a tuple or a <see cref="ModelResult"/>.
    /// </summary>
    public TDelegate AsDelegate<TDelegate>()
        where TDelegate : Delegate => TypedDelegate.Compile<TDelegate>(Callable, Returns);

    /// <summary>A new model with the given parts changed. A new graph resets the returns, unless they are given, and the loops.</summary>
    public Model With(
        string? name = null, Graph? graph = null, IModelHandler? handler = null, IEnumerable<IModifier>? modifiers = null, IEnumerable<string>? returns = null,
        IReadOnlyDictionary<string, object?>? defaults = null, IReadOnlyDictionary<string, IReadOnlyList<string>>? components = null,
        string? doc = null, IReadOnlyDictionary<string, object?>? metadata = null, Func<NodeExecutionException, string>? errorFormatter = null)
    {
        ModelDefinition kept = graph is null
            ? _definition
            : _definition with { Graph = graph.Clone(), Options = _definition.Options with { Returns = null }, Loops = [] };
        return new(kept with
        {
            Name = name ?? Name,
            Options = ModelOptions.Of(handler, modifiers, returns, defaults, components, doc, metadata, errorFormatter).Over(kept.Options),
            Loops = modifiers is null ? kept.Loops : [.. kept.Loops.Select(loop => loop with { OutsideModifiers = false })],
        });
    }

    /// <summary>A new model in which one node, named as before any <see cref="Loop"/>, is what <paramref name="change"/> makes of it.</summary>
    public Model WithNode(string name, Func<Node, Node> change) => new(_definition with { Graph = _definition.Graph.WithNode(name, change) });

    /// <summary>
    /// A new model that takes a sequence <c>input_loop</c> and repeats only the nodes that depend on <paramref name="input"/>.
    /// Each return that depends on it becomes a <see cref="List{T}"/>. Of several loops, the later is outermost.
    /// </summary>
    /// <param name="input">An input of the graph itself.</param>
    /// <param name="name">The new model's name; by default, this one's.</param>
    /// <param name="parallel">Runs the elements at once. Results keep their order.</param>
    public Model Loop(string input, string? name = null, bool parallel = false)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(input);
        if (_definition.Loops.Any(loop => loop.Name == input))
            throw new ArgumentException($"Model '{Name}' loops over '{input}' already.", nameof(input));
        return new(_definition with
        {
            Name = name ?? Name,
            Options = _definition.Options with { Defaults = Names.Freeze(Defaults.Where(entry => entry.Key != input)) },
            Loops = [.. _definition.Loops, new(input, parallel)],
        });
    }

    /// <summary>A new model that prints variables as it runs: an input at the first node that takes it, an output at its producer.</summary>
    /// <param name="formats">Each names one variable, as in <c>B0 = {B0:F1} mT</c>.</param>
    /// <param name="writer">The console by default.</param>
    /// <param name="end">What follows each format; a new line by default.</param>
    public Model Print(IEnumerable<string> formats, TextWriter? writer = null, string? end = null) =>
        new(_definition with { Graph = PrintShortcut.Apply(Layers.Written, Names.Freeze(formats), writer, end) });

    /// <summary>The model as text, by default in the form of <see cref="MetadataFormatter.ForModels"/>.</summary>
    public string Describe(MetadataFormatter? formatter = null) => (formatter ?? MetadataFormatter.ForModels).Format(DescribedFields.Of(this));

    /// <summary>The drawing in the DOT language, titled with the description; <see cref="DrawStyle.Verbose"/> by default.</summary>
    public string ToDot(DrawStyle? style = null) => DotWriter.Write(Layers.Running.Graph, Describe(), style ?? DrawStyle.Verbose);

    /// <inheritdoc cref="Graph.Export"/>
    public void Export(string path, DrawStyle? style = null) => Graphviz.Export(ToDot(style), path);

    /// <summary>The same as <see cref="Describe"/>.</summary>
    public override string ToString() => Describe();
}
