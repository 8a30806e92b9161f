using System.Collections;
using System.Linq.Expressions;

namespace TrainLoop.ModelGraph;

/// <summary>One parameter of a <see cref="ModelGraph.Signature"/>.</summary>
public sealed class InputParameter
{
    /// <summary>A required parameter.</summary>
    public InputParameter(string name, Type type)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(type);
        Name = name;
        Type = type;
    }

    /// <summary>The name under which the value travels.</summary>
    public string Name { get; }

    /// <summary>The type of the value. An <see cref="int"/> is accepted for a <see cref="double"/>.</summary>
    public Type Type { get; }

    /// <summary>Whether a call may leave the parameter out.</summary>
    public bool HasDefault { get; private init; }

    /// <summary>The value used when a call leaves the parameter out. An array or standard collection is copied for each reader.</summary>
    public object? DefaultValue { get => Snapshot.Of(field); private init => field = Snapshot.Of(value); }

    /// <summary>The node whose function asks for this type, for error messages.</summary>
    internal string? NodeName { get; init; }

    /// <summary>What a further consumer asks of the same value, where neither type implies the other.</summary>
    internal InputParameter? Also { get; init; }

    /// <summary>An optional copy of this parameter.</summary>
    public InputParameter WithDefault(object? value) =>
        new(Name, Type) { NodeName = NodeName, Also = Also, HasDefault = true, DefaultValue = Accept(value) };

    /// <summary>The name, followed by <c>=default</c> if there is one.</summary>
    public override string ToString() => HasDefault ? $"{Name}={ValueText.Of(DefaultValue, limit: 40)}" : Name;

    /// <summary>Whether values declared as <paramref name="source"/> fit. An <see cref="object"/> is checked when it arrives.</summary>
    internal bool CanTake(Type source) => source == typeof(object) || AlwaysTakes(source);

    internal bool AlwaysTakes(Type source) => Type.IsAssignableFrom(source) || (source == typeof(int) && TakesDouble);

    internal object? Accept(object? value) => (Also is null ? value : Also.Accept(value)) switch
    {
        null when !Type.IsValueType || Nullable.GetUnderlyingType(Type) is not null => null,
        not null when Type.IsInstanceOfType(value) => value,
        int whole when TakesDouble => (double)whole,
        _ => throw new ModelArgumentException(
            $"{(NodeName is null ? "The call" : $"Node '{NodeName}'")} needs {(Type == typeof(IEnumerable) ? "a sequence" : Names.Of(Type))} for '{Name}', " +
            $"but got {(value is null ? "null" : Names.Of(value.GetType()))}. {Remedy(value)}"),
    };

    /// <summary>The compiled form of <see cref="Accept"/>: it checks at run time only what the types leave open.</summary>
    internal Expression EmitAccept(Expression value)
    {
        if (value.Type == Type && Also is null)
            return value;
        if (!AlwaysTakes(value.Type) || Also is not null)
            value = Expression.Invoke(Expression.Constant((Func<object?, object?>)Accept), Expression.Convert(value, typeof(object)));
        return Expression.Convert(value, Type);
    }

    private bool TakesDouble => Type == typeof(double) || Type == typeof(double?);

    // This package does not reference TrainLoop.Units, so a quantity is known by its member.
    private string Remedy(object? value) => value switch
    {
        _ when Type == typeof(IEnumerable) => "Pass an array or a list.",
        not null when TakesDouble && Members.FindValue(value.GetType(), "BaseMagnitude") is not null =>
            "Pass a quantity's BaseMagnitude, or an array's ToBaseMagnitudes().",
        not null when value.GetType().IsAssignableTo(typeof(IEnumerable<>).MakeGenericType(Type)) => $"To sweep it, call Loop(\"{Name}\") on the model.",
        _ => "Check the order of the arguments, or convert the value.",
    };
}
