namespace TrainLoop;

/// <summary>A history as a row per epoch, with the last value of each name in that epoch.</summary>
internal sealed class HistoryTable
{
    public const string EpochColumn = "epoch";

    private readonly OrderedDictionary<string, int> _ranks = [];

    public List<(int Epoch, Dictionary<string, double> Values)> Rows { get; } = [];

    /// <summary>Training columns, then validation columns, then the others, each in order of appearance.</summary>
    public string[] Columns => [.. _ranks.OrderBy(column => column.Value).Select(column => column.Key)];

    public static HistoryTable Of(History history)
    {
        var table = new HistoryTable();
        table.Merge(history.Entries, firstOwnRow: 0);
        return table;
    }

    /// <summary>Adds entries to their epochs' rows, which are looked for from <paramref name="firstOwnRow"/> on.</summary>
    /// <returns>The first row that has changed.</returns>
    public int Merge(IEnumerable<HistoryEntry> entries, int firstOwnRow)
    {
        int firstChanged = Rows.Count;
        foreach (IGrouping<int, HistoryEntry> epoch in entries.GroupBy(entry => entry.Epoch))
        {
            bool isNew = Rows.Count == firstOwnRow || Rows[^1].Epoch < epoch.Key;
            int row = isNew ? -1 : Rows.FindLastIndex(Rows.Count - 1, Rows.Count - firstOwnRow, row => row.Epoch == epoch.Key);
            if (row < 0)
                row = AddRow(epoch.Key);
            foreach (HistoryEntry entry in epoch)
                Set(row, entry.Name, entry.Value);
            firstChanged = Math.Min(firstChanged, row);
        }

        return firstChanged;
    }

    public int AddRow(int epoch)
    {
        Rows.Add((epoch, []));
        return Rows.Count - 1;
    }

    public void Set(int row, string name, double value)
    {
        AddColumn(name);
        Rows[row].Values[name] = value;
    }

    public void AddColumn(string name) =>
        _ranks.TryAdd(name, name.StartsWith("train/", StringComparison.Ordinal) ? 0 : name.StartsWith("val/", StringComparison.Ordinal) ? 1 : 2);

    public History ToHistory()
    {
        var history = new History();
        string[] columns = Columns;
        foreach ((int epoch, Dictionary<string, double> values) in Rows)
        {
            foreach (string name in columns.Where(values.ContainsKey))
                history.Record(name, values[name], epoch);
        }

        return history;
    }
}
