using System.Globalization;
using System.Text;

namespace TrainLoop.Callbacks;

/// <summary>
/// Keeps a CSV file with a row per epoch: <c>epoch</c>, the training values, the validation values, and whatever else was
/// recorded. A cell has the last value of its epoch.
/// </summary>
/// <param name="path">By default history.csv, in the run's <see cref="Experiment"/> if it has one. Folders are created.</param>
public sealed class CsvLogger(string? path = null) : Callback, IStatefulCallback, INeedsTrainingRun
{
    private const char Comma = ',';

    private HistoryTable? _table;
    private Func<string>? _locate;
    private string? _writtenHeader;
    private int _earlierRows, _writtenRows, _cursor;

    /// <summary>Whether the rows of an existing file are kept. Otherwise a new run replaces the file at its first row.</summary>
    public bool Append { get; init; }

    /// <summary>Whether the run's start time is added to the file's name, so that each run has a file of its own.</summary>
    public bool Timestamped { get; init; }

    /// <summary>The file; with a timestamp or an experiment, known from the run's start on.</summary>
    public string Path => _locate?.Invoke() ?? path ?? "history.csv";

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    private HistoryTable Table
    {
        get
        {
            if (_table is null)
            {
                _table = Append && File.Exists(Path) ? DelimitedText.Read(Path, skipsRemarks: false) : new HistoryTable();
                _earlierRows = _table.Rows.Count;
            }

            return _table;
        }
    }

    /// <summary>Reads the file back; see <see cref="HistoryFile.Read"/>.</summary>
    public History Read() => DelimitedText.Read(Path, skipsRemarks: true).ToHistory();

    /// <summary>Adds a row of your own, and writes it out.</summary>
    public void WriteRow(int epoch, IEnumerable<KeyValuePair<string, double>> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        int row = Table.AddRow(epoch);
        foreach ((string name, double value) in values)
            Table.Set(row, name, value);
        Write(row);
    }

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        string file = path ?? "history.csv";
        if (Timestamped)
            file = $"{System.IO.Path.ChangeExtension(file, null)}_{run.Config.StartTime.ToString(OutputPaths.StartTimeFormat, CultureInfo.InvariantCulture)}{System.IO.Path.GetExtension(file)}";
        Experiment? experiment = path is null ? run.FindCallback<Experiment>() : null;
        _locate = () => experiment?.PathOf(run, file) ?? file;
        // What is wrong with the path, or with the file to append to, should show now.
        if (experiment is null)
            OutputPaths.RequireFile(this, file);
        if (experiment is null && !run.IsResumed)
            _ = Table;
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        try
        {
            Update(run);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // Perhaps a spreadsheet has it open. The rows are kept, and the run's end will not forgive a failure.
            Warn($"{error.Message} CsvLogger will try again.");
        }
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (run.HasFinished())
            Update(run);
    }

    /// <inheritdoc/>
    public void Reset() => (_table, _writtenHeader, _cursor) = (null, null, 0);

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        state.SetBytes("table", Encoding.UTF8.GetBytes(_table is null ? "" : DelimitedText.Whole(_table, Comma)));
        state.SetInt64s("position", [_earlierRows, _cursor]);
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state)
    {
        Reset();
        if (state.GetBytes("table") is not { Length: > 0 } table)
            return;
        _table = DelimitedText.Parse(Encoding.UTF8.GetString(table), "the checkpoint");
        (_earlierRows, _cursor) = ((int)state.GetInt64s("position")[0], (int)state.GetInt64s("position")[1]);
        // The rows that were written after the checkpoint will come again.
        Write(0);
    }

    private void Update(IRunContext run)
    {
        IReadOnlyList<HistoryEntry> entries = run.History.Journal;
        int firstChanged = Table.Merge(run.History, entries.Skip(_cursor), _earlierRows);
        _cursor = entries.Count;
        Write(firstChanged);
    }

    private void Write(int firstChanged)
    {
        string header = DelimitedText.Header(Table, Comma);
        bool onlyAdds = header == _writtenHeader && firstChanged >= _writtenRows && File.Exists(Path);
        _writtenHeader = null;
        if (onlyAdds)
            File.AppendAllText(Path, DelimitedText.Rows(Table, Comma, _writtenRows));
        else
            DurableFile.WriteText(Path, header + DelimitedText.Rows(Table, Comma));
        (_writtenHeader, _writtenRows) = (header, Table.Rows.Count);
    }
}
