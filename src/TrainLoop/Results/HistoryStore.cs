namespace TrainLoop;

/// <summary>
/// The values behind a <see cref="History"/> and its views. What is recorded at the end of an epoch that was cut short is
/// provisional: a run that completes the epoch withdraws it.
/// </summary>
internal sealed class HistoryStore(Func<(int Epoch, long Step)> clock)
{
    private const int EntryWidth = 4;

    // Places in the journal, which is a list of its own only once something has been withdrawn.
    private readonly SortedSet<int> _withdrawn = [];
    private (int Start, int End)? _provisional;
    private List<HistoryEntry>? _journal;

    public OrderedDictionary<string, List<double>> Series { get; } = [];

    public List<HistoryEntry> Entries { get; } = [];

    public StepLog Steps { get; } = new();

    public IReadOnlyList<HistoryEntry> Journal => _journal ?? Entries;

    public int WithdrawnCount => _withdrawn.Count;

    public IEnumerable<HistoryEntry> Withdrawn => _withdrawn.Select(place => Journal[place]);

    public void Add(string name, double value, int? epoch, long? step)
    {
        (int Epoch, long Step) now = clock();
        Show(new HistoryEntry(name, epoch ?? now.Epoch, step ?? now.Step, value));
        _journal?.Add(Entries[^1]);
    }

    /// <summary>Marks the journal from a place to its present end.</summary>
    public void MarkProvisional(int start) => _provisional = (start, Journal.Count);

    public void ExtendProvisional() => _provisional = _provisional is (int start, _) ? (start, Journal.Count) : null;

    public void SettleProvisional(bool withdraws)
    {
        if (withdraws && _provisional is (int start, int end))
            Withdraw(Enumerable.Range(start, end - start));
        _provisional = null;
    }

    public void SaveState(StateBag state)
    {
        OrderedDictionary<string, int> names = [];
        foreach (string name in Series.Keys.Concat(Withdrawn.Select(entry => entry.Name)).Where(name => names.TryAdd(name, names.Count)))
            state.Set(Invariant($"names/{names[name]}"), name);
        state.SetRows("entries", Journal.Count, EntryWidth, (index, row) =>
        {
            HistoryEntry entry = Journal[index];
            (row[0], row[1], row[2], row[3]) = (names[entry.Name], entry.Epoch, entry.Step, entry.Value);
        });
        if (_withdrawn.Count > 0)
            state.SetInt64s("withdrawn", [.. _withdrawn]);
        if (_provisional is (int start, int end))
            state.SetInt64s("provisional", [start, end]);
        Steps.SaveState(state.Section("steps"));
    }

    public void LoadState(StateBag state)
    {
        Series.Clear();
        Entries.Clear();
        _withdrawn.Clear();
        _journal = null;
        foreach (double[] row in state.GetDoubles("entries").Chunk(EntryWidth))
            Show(new HistoryEntry(state.GetString(Invariant($"names/{row[0]}")), (int)row[1], (long)row[2], row[3]));
        if (state.Contains("withdrawn"))
            Withdraw(state.GetInt64s("withdrawn").Select(place => (int)place));
        _provisional = state.Contains("provisional") && state.GetInt64s("provisional") is [long start, long end] ? ((int)start, (int)end) : null;
        Steps.LoadState(state.Section("steps"));
    }

    private void Show(HistoryEntry entry)
    {
        // All entries of a series share one string.
        Series.TryAdd(entry.Name, [], out int index);
        (string name, List<double> values) = Series.GetAt(index);
        values.Add(entry.Value);
        Entries.Add(entry with { Name = name });
    }

    private void Withdraw(IEnumerable<int> places)
    {
        _journal ??= [.. Entries];
        _withdrawn.UnionWith(places);
        Series.Clear();
        Entries.Clear();
        foreach (HistoryEntry entry in _journal.Where((_, place) => !_withdrawn.Contains(place)))
            Show(entry);
    }
}
