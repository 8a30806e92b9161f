namespace TrainLoop;

/// <summary>Hands out each value of a history once.</summary>
internal sealed class HistoryCursor
{
    private int _taken;

    public void SkipAll(History history) => _taken = history.Entries.Count;

    public HistoryEntry[] Take(History history)
    {
        IReadOnlyList<HistoryEntry> entries = history.Entries;
        HistoryEntry[] fresh = entries.Count > _taken ? [.. entries.Skip(_taken)] : [];
        _taken = entries.Count;
        return fresh;
    }

    /// <summary>The last new value of each series.</summary>
    public OrderedDictionary<string, double> TakeLatest(History history)
    {
        OrderedDictionary<string, double> latest = [];
        foreach (HistoryEntry entry in Take(history))
            latest[entry.Name] = entry.Value;
        return latest;
    }
}
