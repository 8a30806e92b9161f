using System.Collections;

namespace TrainLoop.ModelGraph;

/// <summary>The ordered parameters of a model, a node or a <see cref="Callable"/>.</summary>
public sealed class Signature : IReadOnlyList<InputParameter>
{
    // Most signatures are short, and a graph may hold 100,000 of them.
    private const int LongestSearched = 8;

    private readonly InputParameter[] _parameters;
    private readonly Dictionary<string, int>? _positions;

    /// <summary>A signature with these parameters, in this order. Their names must differ.</summary>
    public Signature(params IEnumerable<InputParameter> parameters)
        : this([.. ModelGraph.Names.Freeze(parameters)], out string? repeated)
    {
        if (repeated is not null)
            throw new ArgumentException($"Two parameters would be called '{repeated}'. Rename one.", nameof(parameters));
    }

    /// <summary>Keeps the array. The caller must refuse a <paramref name="repeated"/> name.</summary>
    internal Signature(InputParameter[] owned, out string? repeated)
    {
        _parameters = owned;
        _positions = Count > LongestSearched ? new(Count) : null;
        repeated = null;
        for (int i = 0; i < Count && repeated is null; i++)
        {
            if (!(_positions?.TryAdd(owned[i].Name, i) ?? IndexOf(owned[i].Name) == i))
                repeated = owned[i].Name;
        }
    }

    /// <summary>The names of the parameters, in order.</summary>
    public IReadOnlyList<string> Names => field ??= Array.ConvertAll(_parameters, parameter => parameter.Name).AsReadOnly();

    /// <inheritdoc/>
    public int Count => _parameters.Length;

    /// <summary>The parameters, for loops that must not allocate.</summary>
    internal ReadOnlySpan<InputParameter> Span => _parameters;

    /// <inheritdoc/>
    public InputParameter this[int index] => _parameters[index];

    /// <summary>The position of a parameter, or -1.</summary>
    public int IndexOf(string name)
    {
        if (_positions is not null)
            return _positions.GetValueOrDefault(name, -1);
        for (int i = 0; i < Count; i++)
        {
            if (_parameters[i].Name == name)
                return i;
        }

        return -1;
    }

    /// <inheritdoc/>
    public IEnumerator<InputParameter> GetEnumerator() => _parameters.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The parameters in parentheses, as in <c>(x, y, logBase=10)</c>.</summary>
    public override string ToString() => $"({string.Join(", ", _parameters.AsEnumerable())})";

    /// <summary>A model's order: required parameters by name, then optional ones by name.</summary>
    internal static Signature Sorted(IEnumerable<InputParameter> parameters) =>
        new(parameters.OrderBy(parameter => parameter.HasDefault).ThenBy(parameter => parameter.Name, StringComparer.Ordinal));

    internal bool Has(string name) => IndexOf(name) >= 0;

    internal int Require(string name, string owner) =>
        IndexOf(name) is >= 0 and var index ? index : throw new UnknownNameException($"'{owner}'", "parameter", name, Names);

    /// <summary>A new array with one value per parameter.</summary>
    internal object?[] Bind(string owner, object?[]? positional, IReadOnlyDictionary<string, object?>? named)
    {
        // C# passes a lone null, string[] or double[][] as the params array itself.
        if (positional?.GetType() != typeof(object[]))
            positional = [positional];
        if (positional.Length > Count)
            throw Misfit($"takes at most {Count} arguments, but got {positional.Length}{(Count == 1 ? " (cast an object[] to object to pass it as one)" : "")}");

        object?[] values = new object?[Count];
        positional.CopyTo(values, 0);
        foreach (string name in named?.Keys ?? [])
        {
            if (IndexOf(name) is var index && index < positional.Length)
                throw Misfit(index < 0 ? $"has no parameter '{name}'" : $"got '{name}' both by position and by name");
        }

        List<string>? missing = null;
        for (int i = positional.Length; i < Count; i++)
        {
            if (named?.TryGetValue(Names[i], out values[i]) == true)
                continue;
            if (!this[i].HasDefault)
                (missing ??= []).Add(Names[i]);
            values[i] = this[i].DefaultValue;
        }

        return missing is null ? values : throw Misfit($"got no value for {ModelGraph.Names.Quote(missing)}");

        ModelArgumentException Misfit(string problem) => new($"'{owner}' {problem}. Call it as {owner}{this}.");
    }
}
