using System.Globalization;

namespace TrainLoop;

/// <summary>What a run has measured: named series with a value per epoch, evaluation or <see cref="IRunContext.Log"/> call.</summary>
public sealed class History
{
    private readonly string _prefix;

    /// <summary>An empty history outside any run, where values are recorded at epoch 0 and step 0 unless told otherwise.</summary>
    public History()
        : this(() => (0, 0))
    {
    }

    internal History(Func<(int Epoch, long Step)> clock)
        : this(new HistoryStore(clock), "")
    {
    }

    private History(HistoryStore store, string prefix) => (Store, _prefix) = (store, prefix);

    /// <summary>The series, in the order of their first values.</summary>
    public IReadOnlyList<string> Names => [.. Store.Series.Keys.Where(IsInScope).Select(name => name[_prefix.Length..])];

    /// <summary>
    /// The values of all series, in the order in which they were recorded. The list can shrink: a run that completes an epoch
    /// that was cut short takes out the values of its early end.
    /// </summary>
    public IReadOnlyList<HistoryEntry> Entries => _prefix.Length == 0
        ? Store.Entries.AsReadOnly()
        : [.. Store.Entries.Where(entry => IsInScope(entry.Name)).Select(entry => entry with { Name = entry.Name[_prefix.Length..] })];

    /// <summary>
    /// The loss and hyperparameters of each step. To stay small in a long run it keeps at most 16,384 evenly spaced steps,
    /// and always the latest.
    /// </summary>
    public IReadOnlyList<StepRecord> Steps => Store.Steps.Records;

    /// <summary>Everything ever recorded, withdrawn values too. It only grows, so a reader can keep its place in it.</summary>
    internal IReadOnlyList<HistoryEntry> Journal => Store.Journal;

    internal HistoryStore Store { get; }

    internal StepLog StepLog => Store.Steps;

    /// <summary>The values of a series.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under the name.</exception>
    public IReadOnlyList<double> this[string name] => Store.Series.GetValueOrDefault(_prefix + name)?.AsReadOnly()
        ?? throw new KeyNotFoundException($"The history has no '{name}'. It has: {Quoted(Names)}.");

    /// <summary>Whether anything was recorded under a name.</summary>
    public bool Contains(string name) => Store.Series.ContainsKey(_prefix + name);

    /// <summary>The last value of a series.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under the name.</exception>
    public double Latest(string name) => this[name][^1];

    /// <summary>The values of a series with their epochs and steps.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under the name.</exception>
    public IReadOnlyList<HistoryEntry> EntriesOf(string name) => [.. Entries.Where(entry => entry.Name == name).Take(this[name].Count)];

    /// <summary>A view that reads and records the names below <c>prefix/</c>.</summary>
    public History Scope(string prefix) => new(Store, $"{_prefix}{prefix}/");

    /// <summary>Adds a value to a series, by default at the run's current epoch and step.</summary>
    public void Record(string name, double value, int? epoch = null, long? step = null)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        Store.Add(_prefix + name, value, epoch, step);
    }

    /// <summary>Adds numbers, or dictionaries of them to any depth, whose keys are joined with <c>/</c>.</summary>
    public void Record<TValue>(string name, IEnumerable<KeyValuePair<string, TValue>> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        foreach ((string key, TValue value) in values)
            RecordAny($"{name}/{key}", value);
    }

    /// <summary>The latest value of each series.</summary>
    public override string ToString() => Names is [_, ..] names
        ? Shortened([.. names.Select(name => Invariant($"{Printable(name)}: {Latest(name):G6}"))], 8, shown => string.Join(", ", shown)) : "no values";

    /// <summary>How many values of a series the <see cref="Journal"/> has.</summary>
    internal int TimesRecorded(string name) => this[name].Count + Store.Withdrawn.Count(entry => entry.Name == _prefix + name);

    internal void SaveState(StateBag state) => Store.SaveState(state);

    internal void LoadState(StateBag state) => Store.LoadState(state);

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
}
