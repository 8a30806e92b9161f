namespace TrainLoop.Reporting;

/// <summary>The latest value of a series, and its best if the series has a direction and a finite value.</summary>
internal readonly record struct Standing(HistoryEntry Latest, HistoryEntry? Best);

/// <summary>Follows a history as it grows, reading each entry once unless values are withdrawn.</summary>
internal sealed class Standings(History history, IReadOnlyDictionary<string, bool> directions)
{
    private readonly OrderedDictionary<string, Standing> _byName = [];
    private int _cursor, _withdrawn;

    public IReadOnlyDictionary<string, Standing> Read()
    {
        if (_withdrawn != history.Store.WithdrawnCount)
        {
            _byName.Clear();
            (_cursor, _withdrawn) = (0, history.Store.WithdrawnCount);
        }

        for (IReadOnlyList<HistoryEntry> entries = history.Entries; _cursor < entries.Count; _cursor++)
        {
            HistoryEntry entry = entries[_cursor];
            HistoryEntry? best = _byName.GetValueOrDefault(entry.Name).Best;
            bool isBetter = double.IsFinite(entry.Value) && HigherIsBetter(entry.Name) is { } higher && !(higher ? entry.Value <= best?.Value : entry.Value >= best?.Value);
            _byName[entry.Name] = new(entry, isBetter ? entry : best);
        }

        return _byName;
    }

    /// <summary>Whether a series is a loop's only loss, and so has had the values of its split's total.</summary>
    public bool RepeatsTotal(string name) =>
        $"{name.Split('/')[0]}/{LossTotals.TotalName}" is var total && total != name && HigherIsBetter(name) != true
        && history.Contains(name) && history.Contains(total) && history[name].SequenceEqual(history[total]);

    // A history from a file comes without directions.
    private bool? HigherIsBetter(string name) => directions.TryGetValue(name, out bool higher) ? higher : name.EndsWith("/loss", StringComparison.Ordinal) ? false : null;
}
