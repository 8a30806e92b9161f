using System.Linq.Expressions;
using System.Reflection;

namespace TrainLoop.ModelGraph;

/// <summary>
/// Folds a graph so that each node runs once per combination of the looped inputs it depends on, and no more.
/// The outermost loop splits the nodes into those it repeats and the rest; each side is then split by the next loop.
/// A value that crosses into a loop it depends on arrives as a list, and is walked in step with the loop.
/// </summary>
internal sealed class LoopLayout
{
    private readonly ExecutionPlan _written;
    private readonly IReadOnlyList<LoopedInput> _loops;
    private readonly ModelOptions _options;
    private readonly Dictionary<string, HashSet<string>> _repeatedNodes;
    private readonly LoopedInput[] _wrapping;

    public LoopLayout(ExecutionPlan written, IReadOnlyList<LoopedInput> loops, ModelOptions options)
    {
        _written = written;
        _loops = loops;
        _options = options;
        _repeatedNodes = loops.ToDictionary(loop => Checked(loop.Name), loop => written.Graph.Subgraph(inputs: [loop.Name]).NodeNames.ToHashSet());
        _wrapping = [.. loops.Reverse().TakeWhile(CoversModel).Reverse()];

        LoopedInput[] folded = [.. loops.SkipLast(_wrapping.Length)];
        Graph graph = folded.Length == 0 ? written.Graph : Connected(written.Graph.Name, Fold(written.Nodes, folded, [.. written.Returns]));
        Plan = new ExecutionPlan(
            written.ModelName, graph, options with { Returns = written.Returns },
            name => folded.Any(loop => loop.Name == name) ? LoopModifier.Renamed(name) : name);
    }

    public ExecutionPlan Plan { get; }

    /// <summary>The modifiers with the loops that wrap the whole model, in the order in which they were added.</summary>
    public IReadOnlyList<IModifier> Around(IReadOnlyList<IModifier> modifiers)
    {
        List<IModifier> inside = [], outside = [];
        IReadOnlyList<Type> types = Plan.ReturnTypes;
        foreach (LoopedInput loop in _wrapping)
        {
            // A modifier may give a result to a model that has none.
            bool returnsNothing = Plan.Returns.Count == 0 && (modifiers.Count == 0 || !loop.OutsideModifiers);
            (loop.OutsideModifiers ? outside : inside).Add(Modifier(loop, [loop.Name], Plan.Returns, types, returnsNothing));
            types = [.. types.Select(Sequences.ListOf)];
        }

        return [.. inside, .. modifiers, .. outside];
    }

    /// <summary>Copies and checks each sequence before any node runs; several parts of the graph may walk it.</summary>
    public Callable ReadingSequencesOnce(Callable inner)
    {
        (int Position, InputParameter Element)[] sequences =
        [
            .. _loops.Select(loop => (inner.Signature.IndexOf(LoopModifier.Renamed(loop.Name)), _written.Inputs[_written.Inputs.IndexOf(loop.Name)]))
                .Where(sequence => sequence.Item1 >= 0),
        ];
        var reading = new Callable(inner.Name, inner.Signature, inner.ReturnType, Call) { Inline = Emit, InlinedCalls = inner.InlinedCalls };
        return reading.Reordered(Signature.Sorted(inner.Signature));

        object? Call(object?[] arguments)
        {
            foreach ((int position, InputParameter element) in sequences)
                arguments[position] = Sequences.ToList(element.Type, Sequences.Read(arguments[position], element));
            return inner.Call(arguments);
        }

        Expression Emit(IReadOnlyList<Expression> arguments, Type wanted)
        {
            Expression[] read = [.. arguments];
            foreach ((int position, InputParameter element) in sequences)
                read[position] = Sequences.EmitRead(inner.Signature[position].EmitAccept(read[position]), element);
            return inner.Emit(read, wanted);
        }
    }

    private string Checked(string input)
    {
        if (!_written.Inputs.Has(input))
        {
            throw _written.ProducerOf(input) is { } producer
                ? new ArgumentException($"'{input}' is the output of node '{producer.Name}'. Loop an input of the graph: {Names.Quote(_written.Inputs.Names)}.")
                : new UnknownNameException($"The graph of model '{_written.ModelName}'", "input", input, _written.Inputs.Names);
        }

        if (_written.Variables.Contains(LoopModifier.Renamed(input)))
            throw new ArgumentException($"Looping '{input}' needs the name '{LoopModifier.Renamed(input)}', which the graph uses. Rename that variable.");
        return input;
    }

    private bool CoversModel(LoopedInput loop) =>
        _repeatedNodes[loop.Name].Count == _written.Nodes.Count && _written.Returns.All(name => Varies(name, loop));

    private bool Varies(string variable, LoopedInput loop) =>
        variable == loop.Name || (_written.ProducerOf(variable) is { } producer && _repeatedNodes[loop.Name].Contains(producer.Name));

    /// <summary>Nodes that do the work of <paramref name="nodes"/> under the loops, and still give the <paramref name="needed"/> variables.</summary>
    private List<Node> Fold(IReadOnlyList<Node> nodes, LoopedInput[] loops, HashSet<string> needed)
    {
        if (loops is not [.. var innerLoops, var loop])
            return [.. nodes];

        ILookup<bool, Node> repeats = nodes.ToLookup(node => _repeatedNodes[loop.Name].Contains(node.Name));
        List<Node> folded = Fold([.. repeats[false]], innerLoops, [.. needed, .. repeats[true].SelectMany(node => node.Inputs)]);
        List<Node> body = Fold([.. repeats[true]], innerLoops, needed);
        if (repeats[true].Count() == 1)
            folded.Add(body[0].With(modifiers: [.. body[0].Modifiers, Modifier(loop, body[0].Inputs, [], [])]));
        else if (body.Count > 0)
            folded.AddRange(Subnode(loop, body, [.. repeats[true].Where(node => node.Output is not null && needed.Contains(node.Output))]));
        return folded;
    }

    private IEnumerable<Node> Subnode(LoopedInput loop, List<Node> body, Node[] producers)
    {
        string[] outputs = [.. producers.Select(node => node.Output!)];
        var submodel = new Model(
            $"submodel_{loop.Name}", Connected($"subgraph_{loop.Name}", body), _options.Handler, returns: outputs,
            doc: $"The nodes that depend on {loop.Name}.", errorFormatter: _options.ErrorFormatter);
        IReadOnlyList<Type> types = submodel.Layers.Running.ReturnTypes;
        string? output = outputs.Length > 1 ? $"results_{loop.Name}" : outputs.FirstOrDefault();
        yield return new Node(
            $"subnode_{loop.Name}", submodel, output: output, modifiers: [Modifier(loop, submodel.Signature.Names, outputs, types)],
            outputUnit: producers is [var only] ? only.OutputUnit : null);

        // A node has one output, so several travel together and are then given their own names again.
        for (int i = 0; outputs.Length > 1 && i < outputs.Length; i++)
            yield return new Node($"take_{outputs[i]}", Taker(i, Sequences.ListOf(types[i])), [output!], outputs[i], outputUnit: producers[i].OutputUnit);
    }

    private LoopModifier Modifier(
        LoopedInput loop, IEnumerable<string> inputs, IReadOnlyList<string> returns, IReadOnlyList<Type> types, bool dropsResults = false) =>
        new($"Loop({loop.Name}{(loop.Parallel ? ", parallel: true" : "")})", [.. inputs.Where(input => Varies(input, loop))], loop.Name)
        {
            InParallel = loop.Parallel,
            DropsResults = dropsResults,
            Columns = returns.Count > 1 ? new(returns, types) : null,
        };

    private static Delegate Taker(int index, Type type) =>
        (Delegate)typeof(LoopLayout).GetMethod(nameof(TypedTaker), BindingFlags.NonPublic | BindingFlags.Static)!.MakeGenericMethod(type).Invoke(null, [index])!;

    private static Func<ModelResult, T> TypedTaker<T>(int index)
    {
        T Take(ModelResult results) => (T)results[index]!;
        return Take;
    }

    private static Graph Connected(string name, List<Node> nodes)
    {
        if (Names.FirstRepeated([.. nodes.Select(node => node.Name)]) is { } taken)
            throw new ArgumentException($"The loop needs the node name '{taken}', which the graph uses. Rename that node.");
        var graph = new Graph(name);
        graph.AddNodes(nodes);
        graph.Connect();
        return graph;
    }
}
