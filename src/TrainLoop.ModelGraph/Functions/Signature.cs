using System.Collections;

namespace TrainLoop.ModelGraph;

/// <summary>The ordered parameters of a model, a node or a <see cref="Callable"/>.</summary>
public sealed class Signature : IReadOnlyList<InputParameter>
{
    private readonly InputParameter[] _parameters;
    private readonly Dictionary<string, int> _positions = [];

    /// <summary>A signature with these parameters, in this order. Their names must differ.</summary>
    public Signature(params IEnumerable<InputParameter> parameters)
    {
        _parameters = [.. ModelGraph.Names.Freeze(parameters)];
        if (Array.Find(_parameters, parameter => !_positions.TryAdd(parameter.Name, _positions.Count)) is { } repeated)
            throw new ArgumentException($"Two parameters would be called '{repeated.Name}'. Rename one.", nameof(parameters));
    }

    /// <summary>The names of the parameters, in order.</summary>
    public IReadOnlyList<string> Names => field ??= Array.ConvertAll(_parameters, parameter => parameter.Name).AsReadOnly();

    /// <inheritdoc/>
    public int Count => _parameters.Length;

    /// <inheritdoc/>
    public InputParameter this[int index] => _parameters[index];

    /// <summary>The position of a parameter, or -1.</summary>
    public int IndexOf(string name) => _positions.TryGetValue(name, out int position) ? position : -1;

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
