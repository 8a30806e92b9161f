using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

/// <summary>Builds a call from typed arguments. It may give the result as <paramref name="wanted"/> where that saves boxing.</summary>
internal delegate Expression Inliner(IReadOnlyList<Expression> arguments, Type wanted);

/// <summary>A function with named parameters: what an <see cref="IModifier"/> takes and returns.</summary>
public sealed class Callable
{
    private readonly Func<object?[], object?> _body;

    /// <summary>Wraps <paramref name="body"/>, which receives one type-checked value per parameter.</summary>
    public Callable(string name, Signature signature, Type returnType, Func<object?[], object?> body)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(signature);
        ArgumentNullException.ThrowIfNull(returnType);
        ArgumentNullException.ThrowIfNull(body);
        Name = name;
        Signature = signature;
        ReturnType = returnType == typeof(void) ? typeof(object) : returnType;
        _body = body;
    }

    /// <summary>The name of the node or model.</summary>
    public string Name { get; }

    /// <summary>The parameters.</summary>
    public Signature Signature { get; }

    /// <summary>The type of the result; <see cref="object"/> if it is unknown or there is none.</summary>
    public Type ReturnType { get; }

    /// <summary>The same work as the body, without boxing; null if there is only the body.</summary>
    internal Inliner? Inline { get; init; }

    /// <summary>How many node calls <see cref="Inline"/> emits.</summary>
    internal int InlinedCalls { get; init; } = 1;

    /// <summary>Calls the function with arguments in signature order.</summary>
    public object? Invoke(params object?[]? arguments) => Call(Signature.Bind(Name, arguments, null));

    /// <summary>Calls the function with arguments by name, after any <paramref name="leading"/> ones by position.</summary>
    public object? InvokeByName(IReadOnlyDictionary<string, object?> named, params object?[]? leading)
    {
        ArgumentNullException.ThrowIfNull(named);
        return Call(Signature.Bind(Name, leading, named));
    }

    /// <summary>Calls with exactly one value per parameter, in an array that the caller gives away.</summary>
    internal object? Call(object?[] arguments)
    {
        for (int i = 0; i < arguments.Length; i++)
            arguments[i] = Signature[i].Accept(arguments[i]);
        return _body(arguments);
    }

    internal Expression Emit(IReadOnlyList<Expression> arguments, Type wanted) =>
        Inline?.Invoke(arguments, wanted)
        ?? Expression.Convert(Expression.Invoke(Expression.Constant((Func<object?[], object?>)Call), Box(arguments)), ReturnType);

    /// <summary>The same function with its parameters in another order, or with other defaults.</summary>
    internal Callable Reordered(Signature signature)
    {
        int[] sources = [.. Signature.Names.Select(signature.IndexOf)];
        return new(Name, signature, ReturnType, arguments => Call(Array.ConvertAll(sources, i => arguments[i])))
        {
            Inline = (arguments, wanted) => Emit(Array.ConvertAll(sources, i => arguments[i]), wanted),
            InlinedCalls = InlinedCalls,
        };
    }

    internal Callable Modified(IEnumerable<IModifier> modifiers) => modifiers.Aggregate(this, (inner, modifier) =>
        modifier.Apply(inner) ?? throw new InvalidOperationException($"The modifier {modifier.Description} returned null for '{Name}'."));

    internal static Expression Box(IEnumerable<Expression> values) =>
        Expression.NewArrayInit(typeof(object), values.Select(value => Expression.Convert(value, typeof(object))));

    internal static Expression[] Unpack(Expression array, int count) =>
        [.. Enumerable.Range(0, count).Select(i => Expression.ArrayIndex(array, Expression.Constant(i)))];
}
