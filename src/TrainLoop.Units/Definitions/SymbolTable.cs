using System.Collections.Immutable;

namespace TrainLoop.Units;

/// <summary>Finds the unit that a word stands for.</summary>
internal sealed class SymbolTable
{
    private static readonly (string Spelling, Prefix Prefix)[] Prefixes =
        [.. Prefix.All.SelectMany(prefix => prefix.Spellings.Select(spelling => (spelling, prefix)))];

    private readonly ImmutableDictionary<string, UnitDefinition> _whole;

    private SymbolTable(ImmutableDictionary<string, UnitDefinition> whole) => _whole = whole;

    public static SymbolTable BuiltIn { get; } = BuiltInUnits.All.Aggregate(
        new SymbolTable(ImmutableDictionary<string, UnitDefinition>.Empty), (table, entry) => table.With(entry.Unit, entry.Aliases));

    public SymbolTable With(UnitDefinition unit, IEnumerable<string> aliases)
    {
        ImmutableDictionary<string, UnitDefinition> whole = _whole;
        foreach (string spelling in aliases.Concat([unit.Symbol, unit.Ascii, unit.Name]).Distinct())
        {
            if (whole.TryGetValue(spelling, out UnitDefinition? taken))
                throw new ArgumentException($"'{spelling}' already means {taken.Name}. Choose another spelling.");
            whole = whole.Add(spelling, unit);
        }

        return new(whole);
    }

    /// <summary>A whole symbol wins over a prefix and a symbol.</summary>
    public UnitFactor? Find(string word)
    {
        if (_whole.TryGetValue(word, out UnitDefinition? unit))
            return new(Prefix.None, unit);
        foreach ((string spelling, Prefix prefix) in Prefixes)
        {
            if (word.StartsWith(spelling, StringComparison.Ordinal) && _whole.TryGetValue(word[spelling.Length..], out unit) && unit.TakesPrefixes)
                return new(prefix, unit);
        }

        return null;
    }

    /// <summary>The known words that differ from <paramref name="word"/> in case alone.</summary>
    public IEnumerable<string> OtherCasesOf(string word) =>
        (from prefix in Prefixes.Select(entry => entry.Spelling).Append("")
         where word.StartsWith(prefix, StringComparison.OrdinalIgnoreCase)
         from whole in _whole.Keys
         where word.AsSpan(prefix.Length).Equals(whole, StringComparison.OrdinalIgnoreCase)
         select prefix + whole)
        .Where(candidate => Find(candidate) is not null).Distinct().Order(StringComparer.Ordinal);
}
