namespace TrainLoop.Callbacks;

/// <summary>A growing list of records for each layer or parameter, which a checkpoint holds as rows of numbers.</summary>
internal sealed class NamedRecords<T>(Func<T, double[]> toRow, Func<double[], T> fromRow)
{
    private readonly OrderedDictionary<string, IReadOnlyList<T>> _lists = [];

    public IReadOnlyDictionary<string, IReadOnlyList<T>> ByName => _lists;

    public void Add(string name, T record)
    {
        _lists.TryAdd(name, new List<T>());
        ((List<T>)_lists[name]).Add(record);
    }

    public void Clear() => _lists.Clear();

    public void SaveState(StateBag state)
    {
        state.Set("count", _lists.Count);
        foreach ((int index, (string name, IReadOnlyList<T> records)) in _lists.Index())
        {
            double[][] rows = [.. records.Select(toRow)];
            StateBag list = state.Section(Invariant($"{index}"));
            list.Set("name", name);
            list.SetInt64s("widths", [.. rows.Select(row => (long)row.Length)]);
            list.SetDoubles("rows", [.. rows.SelectMany(row => row)]);
        }
    }

    public void LoadState(StateBag state)
    {
        Clear();
        for (int index = 0; index < state.GetInt32("count"); index++)
        {
            StateBag list = state.Section(Invariant($"{index}"));
            (string name, double[] numbers, int start) = (list.GetString("name"), list.GetDoubles("rows"), 0);
            foreach (long width in list.GetInt64s("widths"))
                Add(name, fromRow(numbers[start..(start += (int)width)]));
        }
    }
}
