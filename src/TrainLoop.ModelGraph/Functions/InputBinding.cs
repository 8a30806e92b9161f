using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

/// <summary>Which variable of the graph goes to which parameter of a node's function.</summary>
internal sealed class InputBinding
{
    private readonly NodeFunction _function;
    private readonly (string Variable, int Parameter)[] _inputs;

    private InputBinding(NodeFunction function, IEnumerable<(string, int)> inputs)
    {
        _function = function;
        _inputs = [.. inputs];
    }

    public NodeFunction Function => _function;

    public static InputBinding ByPosition(string node, NodeFunction function, IEnumerable<string>? inputs)
    {
        if (inputs is null)
            return ByName(node, function, new Dictionary<string, string>());

        var names = Names.Freeze(inputs);
        int least = function.Parameters.Count(parameter => !parameter.IsOptional);
        int most = function.Parameters.Count;
        bool open = function.Parameters is [.., { IsParams: true }];
        if (names.Count < least || (names.Count > most && !open))
        {
            string expected = open ? $"at least {least}" : least == most ? $"{least}" : $"{least} to {most}";
            throw new ArgumentException($"Node '{node}' lists {names.Count} inputs, but its function takes {expected}.", nameof(inputs));
        }

        if (function.Parameters.Skip(names.Count).FirstOrDefault(parameter => !parameter.IsOptional) is { } unfilled)
            throw new ArgumentException($"The inputs of node '{node}' end before its required parameter '{unfilled.Name}'. Pass an input map.", nameof(inputs));
        return new(function, names.Select((name, i) => (name, Math.Min(i, most - 1))));
    }

    public static InputBinding ByName(string node, NodeFunction function, IReadOnlyDictionary<string, string> inputMap)
    {
        ArgumentNullException.ThrowIfNull(inputMap);
        IEnumerable<string> declared = function.Parameters.Select(parameter => parameter.Name ?? "");
        if (inputMap.Keys.FirstOrDefault(key => !declared.Contains(key)) is { } unknown)
            throw new UnknownNameException($"The function of node '{node}'", "parameter", unknown, declared);
        if (declared.Contains(""))
            throw new ArgumentException($"The function of node '{node}' has parameters without names. List the node's inputs.");

        return new(function, function.Parameters.Index()
            .Where(entry => !entry.Item.IsOptional || inputMap.ContainsKey(entry.Item.Name!))
            .Select(entry => (inputMap.GetValueOrDefault(entry.Item.Name!, entry.Item.Name!), entry.Index)));
    }

    public Callable ToCallable(string node)
    {
        string[] names = Array.ConvertAll(_inputs, input => input.Variable);
        if (Names.FirstRepeated(names) is { } repeated)
            throw new ArgumentException($"Node '{node}' lists {names.Length} inputs but only {names.Distinct().Count()} different names: '{repeated}' is repeated.");

        var signature = new Signature(_inputs.Select(input => new InputParameter(input.Variable, TypeTaken(input.Parameter)) { NodeName = node }));
        bool oneEach = _inputs.Length == _function.Parameters.Count && _function.Parameters is not [.., { IsParams: true }];
        return new Callable(node, signature, _function.ReturnType, oneEach ? _function.Call : arguments => _function.Call(Arrange(arguments)))
        {
            Inline = (arguments, wanted) => _function.Inline(Arrange([.. signature.Zip(arguments, (input, value) => input.EmitAccept(value))]), wanted),
            InlinedCalls = _function.InlinedCalls,
        };
    }

    private Type TypeTaken(int index) =>
        _function.Parameters[index] is { IsParams: true } rest ? rest.Type.GetElementType()! : _function.Parameters[index].Type;

    private object?[] Arrange(object?[] values) => Arrange(values, parameter => parameter.DefaultValue, (type, items) =>
    {
        var array = Array.CreateInstance(type, items.Length);
        for (int i = 0; i < items.Length; i++)
            array.SetValue(items[i], i);
        return array;
    });

    private Expression[] Arrange(Expression[] values) => Arrange(values, NodeFunction.DefaultOf, Expression.NewArrayInit);

    private T[] Arrange<T>(T[] values, Func<DeclaredParameter, T> defaultOf, Func<Type, T[], T> pack)
    {
        var arranged = new T[_function.Parameters.Count];
        for (int i = 0, next = 0; i < arranged.Length; i++)
        {
            DeclaredParameter parameter = _function.Parameters[i];
            if (parameter.IsParams)
                arranged[i] = pack(TypeTaken(i), values[next..]);
            else
                arranged[i] = next < _inputs.Length && _inputs[next].Parameter == i ? values[next++] : defaultOf(parameter);
        }

        return arranged;
    }
}
