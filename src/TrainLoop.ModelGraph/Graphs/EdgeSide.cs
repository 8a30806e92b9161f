using System.Collections;
using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>One side of a <see cref="GroupedEdge"/>: write <c>"a"</c> or <c>["a", "b"]</c>.</summary>
[CollectionBuilder(typeof(EdgeSide), nameof(Create))]
public sealed class EdgeSide : IReadOnlyList<string>
{
    private readonly string[] _names;

    private EdgeSide(string[] names) => _names = names;

    /// <inheritdoc/>
    public int Count => _names.Length;

    /// <inheritdoc/>
    public string this[int index] => _names[index];

    /// <summary>One name.</summary>
    public static implicit operator EdgeSide(string name) => Create(name);

    /// <summary>A copy of the names.</summary>
    public static implicit operator EdgeSide(string[] names) => Create(names);

    /// <summary>A copy of the names, none of which may be blank.</summary>
    public static EdgeSide Create(params ReadOnlySpan<string> names)
    {
        foreach (string name in names)
            ArgumentException.ThrowIfNullOrWhiteSpace(name, nameof(names));
        return new(names.ToArray());
    }

    /// <inheritdoc/>
    public IEnumerator<string> GetEnumerator() => _names.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>One name as it is, several in brackets.</summary>
    public override string ToString() => Count == 1 ? _names[0] : $"[{string.Join(", ", _names)}]";
}
