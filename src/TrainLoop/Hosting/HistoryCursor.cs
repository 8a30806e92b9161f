namespace TrainLoop;

/// <summary>Hands out each value of a history once.</summary>
internal sealed class HistoryCursor
{
    /// <summary>How many values have been taken or skipped.</summary>
    public int Position { get; private set; }

    public void SkipAll(History history) => Position = history.Journal.Count;

    public HistoryEntry[] Take(History history)
    {
        IReadOnlyList<HistoryEntry> entries = history.Journal;
        HistoryEntry[] fresh = entries.Count > Position ? [.. entries.Skip(Position)] : [];
        Position = entries.Count;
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
