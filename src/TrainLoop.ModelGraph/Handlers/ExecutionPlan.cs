using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>A validated graph in running order: what a handler needs to know about a model. Immutable.</summary>
public sealed class ExecutionPlan
{
    private readonly Node[] _nodes;
    private readonly int[] _positions;
    private readonly Wiring _wiring;
    private readonly int[] _uses;
    private readonly Lazy<IReadOnlyList<int>[]> _successors;
    private readonly Func<NodeExecutionException, string>? _errorFormatter;

    /// <param name="modelName">The model's name.</param>
    /// <param name="graph">A graph that nobody changes any more.</param>
    /// <param name="options">The returns and the error formatter.</param>
    /// <param name="variableOf">The variable that holds a return, where a loop has renamed it.</param>
    internal ExecutionPlan(string modelName, Graph graph, ModelOptions options, Func<string, string>? variableOf = null)
    {
        ModelName = modelName;
        Graph = graph;
        _errorFormatter = options.ErrorFormatter;
        _wiring = graph.Wiring;
        _positions = GraphRules.Check(graph);
        _nodes = Array.ConvertAll(_positions, position => graph.NodeAt(position)!);
        Nodes = _nodes.AsReadOnly();
        Inputs = GraphRules.FreeInputs(graph, _positions);
        _successors = new(FindSuccessors);

        _uses = new int[graph.Count + Inputs.Count];
        for (int position = 0; position < graph.Count; position++)
        {
            for (int input = 0; input < _wiring.SourcesOf(position).Length; input++)
                _uses[SlotOf(position, input)]++;
        }

        Returns = Names.Freeze(options.Returns ??
            [.. _positions.Where(position => _uses[position] == 0).Select(position => graph.NodeAt(position)!.Output).OfType<string>().Order(StringComparer.Ordinal)]);
        ReturnVariables = [.. Returns.Select(variableOf ?? (name => name))];
        ReturnTypes = [.. ReturnVariables.Select(TypeOf)];
        foreach (string variable in ReturnVariables)
            _uses[SlotOf(variable)]++;
    }

    /// <summary>The name of the model.</summary>
    public string ModelName { get; }

    /// <summary>The nodes in running order.</summary>
    public IReadOnlyList<Node> Nodes { get; }

    /// <summary>The inputs that no node produces.</summary>
    public Signature Inputs { get; }

    /// <summary>The names that the model returns.</summary>
    public IReadOnlyList<string> Returns { get; }

    internal Graph Graph { get; }

    internal IReadOnlyList<string> ReturnVariables { get; }

    internal IReadOnlyList<Type> ReturnTypes { get; }

    internal Type ResultType => ReturnTypes switch { [] => typeof(object), [var only] => only, _ => typeof(ModelResult) };

    internal IEnumerable<string> Variables => Inputs.Names.Concat(_wiring.Outputs);

    /// <summary>The uses of each slot. An output's slot is its producer's position in the graph; the inputs' slots follow.</summary>
    internal ReadOnlySpan<int> Uses => _uses;

    /// <summary>How often a variable is read in a call: once per consuming node and once per mention in the returns.</summary>
    public int UsesOf(string variable) => SlotOf(variable) is >= 0 and var slot ? _uses[slot] : 0;

    /// <summary>The node whose output this is, or null for an input.</summary>
    public Node? ProducerOf(string variable) => _wiring.ProducerOf(variable) is >= 0 and var position ? Graph.NodeAt(position) : null;

    /// <summary>The positions in <see cref="Nodes"/> of the nodes that wait for the one at <paramref name="index"/>.</summary>
    public IReadOnlyList<int> SuccessorsOf(int index) => _successors.Value[index];

    /// <summary>Reads the inputs of the node at <paramref name="index"/> from the store, runs it and writes its output.</summary>
    /// <exception cref="NodeExecutionException">The node threw anything but a cancellation.</exception>
    [MethodImpl(MethodImplOptions.NoInlining)] // its locals must not keep values alive in the caller's frame
    public void RunNode(int index, IValueStore store)
    {
        (Node node, int position) = (_nodes[index], _positions[index]);
        SlotStore? slots = store is SlotStore own && own.Plan == this ? own : null;
        object?[] arguments = new object?[node.InputCount];
        for (int i = 0; i < arguments.Length; i++)
            arguments[i] = slots is null ? store.Read(node.InputAt(i)) : slots.Read(SlotOf(position, i));

        object? result = null;
        Exception? failure = null;
        try
        {
            result = node.Call(arguments);
        }
        catch (Exception error) when (error is not OperationCanceledException)
        {
            // Thrown below: a throw from a catch block keeps the stack of the first, which adds up in nested models.
            failure = error;
        }

        if (failure is not null)
            throw Failure(node, arguments, failure);
        if (slots is not null && node.Output is not null)
            slots.Write(position, result);
        else if (node.Output is not null)
            store.Write(node.Output, result);
    }

    internal Exception Failure(Node node, object?[] arguments, Exception error) => NodeExecutionException.For(node, arguments, error, _errorFormatter);

    internal Type TypeOf(string variable) => ProducerOf(variable)?.ReturnType ?? Inputs[RequireSlot(variable) - Graph.Count].Type;

    internal int RequireSlot(string variable) =>
        SlotOf(variable) is >= 0 and var slot ? slot : throw new UnknownNameException($"Model '{ModelName}'", "variable", variable, Variables);

    internal string VariableAt(int slot) => slot < Graph.Count ? Graph.NodeAt(slot)!.Output! : Inputs[slot - Graph.Count].Name;

    internal Callable ToCallable(IModelHandler handler)
    {
        int calls = _nodes.Sum(node => node.InlinedCalls);
        bool inline = handler is BasicHandler or MemHandler && calls <= PlanCompiler.MostCalls;
        return new(ModelName, Inputs, ResultType, arguments => Run(handler, arguments))
        {
            Inline = inline ? new PlanCompiler(this).Emit : null,
            InlinedCalls = inline ? calls + 1 : 1,
        };
    }

    private object? Run(IModelHandler handler, object?[] arguments)
    {
        RuntimeHelpers.EnsureSufficientExecutionStack();
        using var call = new OpenCall(handler.OpenStore(this));
        try
        {
            for (int i = 0; i < arguments.Length; i++)
                call.Store.Write(Inputs.Names[i], arguments[i]);
            handler.RunNodes(this, call.Store);
            return ReturnVariables switch
            {
                [] => null,
                [var only] => call.Store.Read(only),
                _ => new ModelResult(Returns, [.. ReturnVariables.Select(call.Store.Read)]),
            };
        }
        catch (Exception error) when (call.Note(error))
        {
            throw;
        }
    }

    private int SlotOf(string variable) => _wiring.ProducerOf(variable) is >= 0 and var position ? position : SlotOfInput(variable);

    private int SlotOf(int consumer, int input) =>
        _wiring.SourcesOf(consumer)[input] is >= 0 and var producer ? producer : SlotOfInput(Graph.NodeAt(consumer)!.InputAt(input));

    private int SlotOfInput(string variable) => Inputs.IndexOf(variable) is >= 0 and var index ? Graph.Count + index : -1;

    private IReadOnlyList<int>[] FindSuccessors()
    {
        Dictionary<string, int> positions = _nodes.Index().ToDictionary(entry => entry.Item.Name, entry => entry.Index);
        return [.. _nodes.Select(node => Names.Freeze(Graph.Successors(node.Name).Select(name => positions[name])))];
    }

    /// <summary>Closes a store without letting its error hide the call's.</summary>
    private sealed class OpenCall(IValueStore store) : IDisposable
    {
        private Exception? _failure;

        public IValueStore Store => store;

        /// <summary>An exception filter that catches nothing.</summary>
        public bool Note(Exception error)
        {
            _failure = error;
            return false;
        }

        public void Dispose()
        {
            try
            {
                using (store)
                {
                    if (_failure is not null)
                        store.OnFailure(_failure);
                }
            }
            catch (Exception closing) when (_failure is not null)
            {
                throw new AggregateException("The call failed, and so did closing its store.", _failure, closing);
            }
        }
    }
}
