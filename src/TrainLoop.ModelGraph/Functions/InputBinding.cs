using System.Collections.ObjectModel;
using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

/// <summary>Which variable of the graph goes to which parameter of a node's function. A struct, so that it lies inside its node.</summary>
internal readonly struct InputBinding
{
    private readonly NodeFunction _function;
    private readonly string[] _names;

    // The parameter that each input fills; null if they go in order, with any surplus to a params array.
    private readonly int[]? _parameters;

    private InputBinding(string node, NodeFunction function, string[] names, int[]? parameters)
    {
        if (Array.FindIndex(names, string.IsNullOrWhiteSpace) is >= 0 and var blank)
            throw new ArgumentException($"Input {blank + 1} of node '{node}' is blank. Name it.");
        if (Names.FirstRepeated(names) is { } repeated)
            throw new ArgumentException($"Node '{node}' lists {names.Length} inputs but only {names.Distinct().Count()} different names: '{repeated}' is repeated.");
        (_function, _names, _parameters) = (function, names, parameters);
    }

    public NodeFunction Function => _function;

    public ReadOnlySpan<string> Inputs => _names;

    public Type ReturnType => _function.ReturnType == typeof(void) ? typeof(object) : _function.ReturnType;

    public static InputBinding ByPosition(string node, NodeFunction function, IEnumerable<string>? inputs)
    {
        if (inputs is null)
            return ByName(node, function, ReadOnlyDictionary<string, string>.Empty);

        string[] names = inputs.ToArray();
        DeclaredParameter[] declared = function.Parameters;
        if (names.Length == declared.Length)
            return new(node, function, names, parameters: null);

        int least = declared.Count(parameter => !parameter.IsOptional);
        int most = declared.Length;
        bool open = declared is [.., { IsParams: true }];
        if (names.Length < least || (names.Length > most && !open))
        {
            string expected = open ? $"at least {least}" : least == most ? $"{least}" : $"{least} to {most}";
            throw new ArgumentException($"Node '{node}' lists {names.Length} inputs, but its function takes {expected}.", nameof(inputs));
        }

        if (declared.Skip(names.Length).FirstOrDefault(parameter => !parameter.IsOptional) is { } unfilled)
            throw new ArgumentException($"The inputs of node '{node}' end before its required parameter '{unfilled.Name}'. Pass an input map.", nameof(inputs));
        return new(node, function, names, parameters: null);
    }

    public static InputBinding ByName(string node, NodeFunction function, IReadOnlyDictionary<string, string> inputMap)
    {
        ArgumentNullException.ThrowIfNull(inputMap);
        string[] declared = Array.ConvertAll(function.Parameters, parameter => parameter.Name ?? "");
        if (inputMap.Keys.FirstOrDefault(key => !declared.Contains(key)) is { } unknown)
            throw new UnknownNameException($"The function of node '{node}'", "parameter", unknown, declared);
        if (declared.Contains(""))
            throw new ArgumentException($"The function of node '{node}' has parameters without names. List the node's inputs.");

        int[] filled = [.. Enumerable.Range(0, declared.Length).Where(i => !function.Parameters[i].IsOptional || inputMap.ContainsKey(declared[i]))];
        return new(node, function, Array.ConvertAll(filled, i => inputMap.GetValueOrDefault(declared[i], declared[i])), filled);
    }

    public Type TypeOf(int input) => TypeTaken(ParameterOf(input));

    public InputParameter Parameter(string node, int input) => new(_names[input], TypeOf(input)) { NodeName = node };

    public Callable ToCallable(string node)
    {
        InputBinding binding = this;
        var signature = new Signature(Enumerable.Range(0, _names.Length).Select(input => binding.Parameter(node, input)));
        return new(node, signature, ReturnType, Call)
        {
            Inline = (arguments, wanted) =>
                binding._function.Emit(binding.Arrange([.. signature.Zip(arguments, (input, value) => input.EmitAccept(value))]), wanted),
            InlinedCalls = _function.InlinedCalls,
        };
    }

    /// <summary>Whether <see cref="Call"/> can have the arguments as they are, with nothing to convert or refuse.</summary>
    public bool Takes(object?[] arguments)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            if (!TypeOf(i).IsInstanceOfType(arguments[i]))
                return false;
        }

        return true;
    }

    public object? Call(object?[] arguments) =>
        _function.Call(arguments.Length == _function.Parameters.Length && _function.Parameters is not [.., { IsParams: true }] ? arguments : Arrange(arguments));

    private int ParameterOf(int input) => _parameters?[input] ?? Math.Min(input, _function.Parameters.Length - 1);

    private Type TypeTaken(int index) =>
        _function.Parameters[index] is { IsParams: true } rest ? rest.Type.GetElementType()! : _function.Parameters[index].Type;

    private object?[] Arrange(object?[] values) => Arrange(values, parameter => Snapshot.Of(parameter.DefaultValue), (type, items) =>
    {
        var array = Array.CreateInstance(type, items.Length);
        for (int i = 0; i < items.Length; i++)
            array.SetValue(items[i], i);
        return array;
    });

    private Expression[] Arrange(Expression[] values) => Arrange(values, NodeFunction.DefaultOf, Expression.NewArrayInit);

    private T[] Arrange<T>(T[] values, Func<DeclaredParameter, T> defaultOf, Func<Type, T[], T> pack)
    {
        var arranged = new T[_function.Parameters.Length];
        for (int i = 0, next = 0; i < arranged.Length; i++)
        {
            DeclaredParameter parameter = _function.Parameters[i];
            if (parameter.IsParams)
                arranged[i] = pack(TypeTaken(i), values[next..]);
            else
                arranged[i] = next < values.Length && ParameterOf(next) == i ? values[next++] : defaultOf(parameter);
        }

        return arranged;
    }
}
