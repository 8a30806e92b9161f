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
        table.Merge(history, history.Entries, firstOwnRow: 0);
        return table;
    }

    /// <summary>Adds entries of a history to their epochs' rows, which are looked for from <paramref name="firstOwnRow"/> on.</summary>
    /// <returns>The first row that has changed.</returns>
    public int Merge(History history, IEnumerable<HistoryEntry> entries, int firstOwnRow)
    {
        int firstChanged = Rows.Count;
        foreach (IGrouping<int, HistoryEntry> epoch in entries.GroupBy(entry => entry.Epoch))
        {
            bool isNew = Rows.Count == firstOwnRow || Rows[^1].Epoch < epoch.Key;
            int row = isNew ? -1 : Rows.FindLastIndex(Rows.Count - 1, Rows.Count - firstOwnRow, row => row.Epoch == epoch.Key);
            if (row < 0)
                row = AddRow(epoch.Key);
            // Withdrawn values may have hidden earlier ones of their epoch, or have no successor.
            HistoryEntry[] withdrawn = [.. history.Store.Withdrawn.Where(entry => entry.Epoch == epoch.Key)];
            Array.ForEach(withdrawn, entry => Rows[row].Values.Remove(entry.Name));
            foreach (HistoryEntry entry in withdrawn.Length == 0 ? epoch : history.Entries.Where(entry => entry.Epoch == epoch.Key))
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
