using System.Globalization;

namespace TrainLoop;

/// <summary>What a run has measured: named series with a value per epoch, evaluation or <see cref="IRunContext.Log"/> call.</summary>
public sealed class History
{
    private const int EntryWidth = 4;

    private readonly Store _store;
    private readonly string _prefix;

    /// <summary>An empty history outside any run, where values are recorded at epoch 0 and step 0 unless told otherwise.</summary>
    public History()
        : this(() => (0, 0))
    {
    }

    internal History(Func<(int Epoch, long Step)> clock)
        : this(new Store(clock), "")
    {
    }

    private History(Store store, string prefix) => (_store, _prefix) = (store, prefix);

    /// <summary>The series, in the order of their first values.</summary>
    public IReadOnlyList<string> Names => [.. _store.Series.Keys.Where(IsInScope).Select(name => name[_prefix.Length..])];

    /// <summary>The values of all series, in the order in which they were recorded.</summary>
    public IReadOnlyList<HistoryEntry> Entries => _prefix.Length == 0
        ? _store.Entries.AsReadOnly()
        : [.. _store.Entries.Where(entry => IsInScope(entry.Name)).Select(entry => entry with { Name = entry.Name[_prefix.Length..] })];

    /// <summary>
    /// The loss and hyperparameters of each step. To stay small in a long run it keeps at most 16,384 evenly spaced steps,
    /// and always the latest.
    /// </summary>
    public IReadOnlyList<StepRecord> Steps => _store.Steps.Records;

    internal StepLog StepLog => _store.Steps;

    /// <summary>The values of a series.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under the name.</exception>
    public IReadOnlyList<double> this[string name] => _store.Series.GetValueOrDefault(_prefix + name)?.AsReadOnly()
        ?? throw new KeyNotFoundException($"The history has no '{name}'. It has: {Quoted(Names)}.");

    /// <summary>Whether anything was recorded under a name.</summary>
    public bool Contains(string name) => _store.Series.ContainsKey(_prefix + name);

    /// <summary>The last value of a series.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under the name.</exception>
    public double Latest(string name) => this[name][^1];

    /// <summary>The values of a series with their epochs and steps.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under the name.</exception>
    public IReadOnlyList<HistoryEntry> EntriesOf(string name) => [.. Entries.Where(entry => entry.Name == name).Take(this[name].Count)];

    /// <summary>A view that reads and records the names below <c>prefix/</c>.</summary>
    public History Scope(string prefix) => new(_store, $"{_prefix}{prefix}/");

    /// <summary>Adds a value to a series, by default at the run's current epoch and step.</summary>
    public void Record(string name, double value, int? epoch = null, long? step = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        name = _prefix + name;
        (int Epoch, long Step) now = _store.Clock();
        _store.Series.TryAdd(name, [], out int index);
        (name, List<double> values) = _store.Series.GetAt(index);
        values.Add(value);
        _store.Entries.Add(new HistoryEntry(name, epoch ?? now.Epoch, step ?? now.Step, value));
    }

    /// <summary>Adds numbers, or dictionaries of them to any depth, whose keys are joined with <c>/</c>.</summary>
    public void Record<TValue>(string name, IEnumerable<KeyValuePair<string, TValue>> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        foreach ((string key, TValue value) in values)
            RecordAny($"{name}/{key}", value);
    }

    internal void SaveState(StateBag state)
    {
        foreach ((int index, string name) in _store.Series.Keys.Index())
            state.Set(Invariant($"names/{index}"), name);
        state.SetRows("entries", _store.Entries.Count, EntryWidth, (index, row) =>
        {
            HistoryEntry entry = _store.Entries[index];
            (row[0], row[1], row[2], row[3]) = (_store.Series.IndexOf(entry.Name), entry.Epoch, entry.Step, entry.Value);
        });
        StepLog.SaveState(state.Section("steps"));
    }

    internal void LoadState(StateBag state)
    {
        _store.Series.Clear();
        _store.Entries.Clear();
        foreach (double[] row in state.GetDoubles("entries").Chunk(EntryWidth))
            Record(state.GetString(Invariant($"names/{row[0]}")), row[3], (int)row[1], (long)row[2]);
        StepLog.LoadState(state.Section("steps"));
    }

    private void RecordAny(string name, object? value)
    {
        if (value is System.Collections.IDictionary nested)
        {
            foreach (System.Collections.DictionaryEntry entry in nested)
                RecordAny(Invariant($"{name}/{entry.Key}"), entry.Value);
        }
        else
        {
            Record(name, value is IConvertible number and not string ? number.ToDouble(CultureInfo.InvariantCulture)
                : throw new ArgumentException($"'{name}' is a {value?.GetType().Name ?? "null"}. Record numbers, or dictionaries of them.", nameof(value)));
        }
    }

    private bool IsInScope(string name) => name.StartsWith(_prefix, StringComparison.Ordinal);

    private sealed record Store(Func<(int Epoch, long Step)> Clock)
    {
        public OrderedDictionary<string, List<double>> Series { get; } = [];

        public List<HistoryEntry> Entries { get; } = [];

        public StepLog Steps { get; } = new();
    }
}
