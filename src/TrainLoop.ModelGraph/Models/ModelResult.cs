using System.Collections;

namespace TrainLoop.ModelGraph;

/// <summary>The result of a model with several returns, readable by position and by name.</summary>
public sealed class ModelResult : IReadOnlyList<object?>
{
    private readonly object?[] _values;

    internal ModelResult(IReadOnlyList<string> names, object?[] values)
    {
        Names = names;
        _values = values;
    }

    /// <summary>The names of the returns, in order.</summary>
    public IReadOnlyList<string> Names { get; }

    /// <inheritdoc/>
    public int Count => _values.Length;

    /// <inheritdoc/>
    public object? this[int index] => _values[index];

    /// <summary>The return of this name.</summary>
    public object? this[string name]
    {
        get
        {
            for (int i = 0; i < Count; i++)
            {
                if (Names[i] == name)
                    return _values[i];
            }

            throw new UnknownNameException("The result", "return", name, Names);
        }
    }

    /// <summary>The return of this name, as a <typeparamref name="T"/>.</summary>
    /// <exception cref="InvalidCastException">It has another type. A return that a loop repeats is a <see cref="List{T}"/>.</exception>
    public T Get<T>(string name) => this[name] switch
    {
        T value => value,
        null when default(T) is null => default!,
        int whole when typeof(T) == typeof(double) || typeof(T) == typeof(double?) => (T)(object)(double)whole,
        var other => throw new InvalidCastException(
            $"The return '{name}' is {(other is null ? "null" : ModelGraph.Names.Of(other.GetType()))}, not {ModelGraph.Names.Of(typeof(T))}. Ask for the type that it has."),
    };

    /// <inheritdoc/>
    public IEnumerator<object?> GetEnumerator() => _values.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>Each name with its value, long values cut.</summary>
    public override string ToString() => $"({string.Join(", ", Names.Zip(_values, (name, value) => $"{name}: {ValueText.Of(value, limit: 200)}"))})";
}
