using System.Collections.ObjectModel;

namespace TrainLoop.ModelGraph;

/// <summary>An immutable, named function with named inputs and at most one named output.</summary>
public sealed class Node
{
    // A graph may hold 100,000 nodes, and the garbage collector pays for each object that they keep. A plain node
    // is therefore this object and the array of its inputs' names; it is checked and run without a Callable.
    private readonly InputBinding _binding;
    private readonly Extras _extras;
    private Callable? _callable;

    /// <summary>A node that runs a delegate.</summary>
    /// <param name="name">The node's name in a graph.</param>
    /// <param name="func">The function.</param>
    /// <param name="inputs">Variable names, bound by position. By default, the names of the required parameters.</param>
    /// <param name="output">The name of the result. Without one, the node runs for its effect.</param>
    /// <param name="modifiers">Wrappers around the function, the first innermost.</param>
    /// <param name="doc">A description. By default, the function's <c>[Description]</c>.</param>
    /// <param name="outputUnit">The unit of the result, as text.</param>
    /// <param name="metadata">Free values, which a <see cref="MetadataFormatter"/> can show.</param>
    public Node(
        string name, Delegate func, IEnumerable<string>? inputs = null, string? output = null, IEnumerable<IModifier>? modifiers = null,
        string? doc = null, string? outputUnit = null, IReadOnlyDictionary<string, object?>? metadata = null)
        : this(name, InputBinding.ByPosition(name, NodeFunction.Of(func), inputs), output, modifiers, doc, outputUnit, metadata)
    {
    }

    /// <summary>A node whose <paramref name="inputMap"/> gives variable names to some parameters. Other required parameters keep their own.</summary>
    public Node(
        string name, Delegate func, IReadOnlyDictionary<string, string> inputMap, string? output = null, IEnumerable<IModifier>? modifiers = null,
        string? doc = null, string? outputUnit = null, IReadOnlyDictionary<string, object?>? metadata = null)
        : this(name, InputBinding.ByName(name, NodeFunction.Of(func), inputMap), output, modifiers, doc, outputUnit, metadata)
    {
    }

    /// <summary>A node that runs a model under the model's own handler. Several returns form one <see cref="ModelResult"/>.</summary>
    public Node(
        string name, Model model, IEnumerable<string>? inputs = null, string? output = null, IEnumerable<IModifier>? modifiers = null,
        string? doc = null, string? outputUnit = null, IReadOnlyDictionary<string, object?>? metadata = null)
        : this(name, InputBinding.ByPosition(name, NodeFunction.Of(model), inputs), output, modifiers, doc, outputUnit, metadata)
    {
    }

    /// <summary>A node that runs a model, with an <paramref name="inputMap"/> from the model's parameters to variable names.</summary>
    public Node(
        string name, Model model, IReadOnlyDictionary<string, string> inputMap, string? output = null, IEnumerable<IModifier>? modifiers = null,
        string? doc = null, string? outputUnit = null, IReadOnlyDictionary<string, object?>? metadata = null)
        : this(name, InputBinding.ByName(name, NodeFunction.Of(model), inputMap), output, modifiers, doc, outputUnit, metadata)
    {
    }

    private Node(
        string name, InputBinding binding, string? output, IEnumerable<IModifier>? modifiers,
        string? doc, string? outputUnit, IReadOnlyDictionary<string, object?>? metadata)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        _binding = binding;
        Name = name;
        Output = output;
        _extras = (modifiers, doc, outputUnit, metadata) is (null, null, null, null)
            ? Extras.None
            : new(Names.Freeze(modifiers), doc, outputUnit, Snapshot.OfEach(metadata));
        if (output is not null && string.IsNullOrWhiteSpace(output))
            throw new ArgumentException($"The output of node '{name}' is blank. Name it, or leave it out.", nameof(output));
        if (output is not null && Function.ReturnType == typeof(void) && IsPlain)
            throw new ArgumentException($"Node '{name}' has the output '{output}', but its function returns nothing.", nameof(output));
        if (!IsPlain)
            _callable = binding.ToCallable(name).Modified(Modifiers);
    }

    /// <summary>The node's name in a graph.</summary>
    public string Name { get; }

    /// <summary>The parameters, after renaming and modifiers.</summary>
    public Signature Signature => Callable.Signature;

    /// <summary>The names of the variables that the node takes.</summary>
    public IReadOnlyList<string> Inputs => Signature.Names;

    /// <summary>The name of the result, or null if a model drops it.</summary>
    public string? Output { get; }

    /// <summary>The unit of the result.</summary>
    public string? OutputUnit => _extras.OutputUnit;

    /// <summary>The wrappers around the function, the first innermost.</summary>
    public IReadOnlyList<IModifier> Modifiers => _extras.Modifiers;

    /// <summary>The description given, or else the function's.</summary>
    public string? Doc => _extras.Doc ?? Function.Doc;

    /// <summary>Free values.</summary>
    public IReadOnlyDictionary<string, object?> Metadata => Snapshot.OfEach(_extras.Metadata);

    /// <summary>The model that the node runs, or null if it runs a delegate.</summary>
    public Model? Model => Function.Model;

    internal Callable Callable => _callable ??= _binding.ToCallable(Name);

    internal NodeFunction Function => _binding.Function;

    internal int InputCount => IsPlain ? _binding.Inputs.Length : Signature.Count;

    internal Type ReturnType => IsPlain ? _binding.ReturnType : Callable.ReturnType;

    internal int InlinedCalls => IsPlain ? Function.InlinedCalls : Callable.InlinedCalls;

    private bool IsPlain => _extras.Modifiers.Count == 0;

    /// <summary>Calls the node alone, modifiers included, with arguments in the order of <see cref="Inputs"/>.</summary>
    public object? Invoke(params object?[]? arguments) => Callable.Invoke(arguments);

    /// <inheritdoc cref="ModelGraph.Callable.InvokeByName"/>
    public object? InvokeByName(IReadOnlyDictionary<string, object?> named, params object?[]? leading) => Callable.InvokeByName(named, leading);

    /// <summary>A copy with the given parts changed. A new function resets the inputs; an empty output removes it.</summary>
    public Node With(
        string? name = null, Delegate? func = null, IEnumerable<string>? inputs = null, string? output = null, IEnumerable<IModifier>? modifiers = null,
        string? doc = null, string? outputUnit = null, IReadOnlyDictionary<string, object?>? metadata = null)
    {
        name ??= Name;
        InputBinding binding = func is null && inputs is null
            ? _binding
            : InputBinding.ByPosition(name, func is null ? Function : NodeFunction.Of(func), inputs);
        return new(name, binding, output is "" ? null : output ?? Output, modifiers ?? Modifiers, doc ?? _extras.Doc, outputUnit ?? OutputUnit, metadata ?? Metadata);
    }

    /// <summary>The node as text, by default in the form of <see cref="MetadataFormatter.ForNodes"/>.</summary>
    public string Describe(MetadataFormatter? formatter = null) => (formatter ?? MetadataFormatter.ForNodes).Format(DescribedFields.Of(this));

    /// <summary>The same as <see cref="Describe"/>.</summary>
    public override string ToString() => Describe();

    internal string InputAt(int index) => IsPlain ? _binding.Inputs[index] : Signature[index].Name;

    internal Type InputTypeAt(int index) => IsPlain ? _binding.TypeOf(index) : Signature[index].Type;

    internal InputParameter ParameterAt(int index) => IsPlain ? _binding.Parameter(Name, index) : Signature[index];

    /// <inheritdoc cref="ModelGraph.Callable.Call"/>
    internal object? Call(object?[] arguments) => IsPlain && _binding.Takes(arguments) ? _binding.Call(arguments) : Callable.Call(arguments);

    private sealed record Extras(ReadOnlyCollection<IModifier> Modifiers, string? Doc, string? OutputUnit, IReadOnlyDictionary<string, object?> Metadata)
    {
        public static readonly Extras None = new([], null, null, ReadOnlyDictionary<string, object?>.Empty);
    }
}
