namespace TrainLoop.Callbacks;

/// <summary>Writes the whole history to a file after each epoch, and when the run ends.</summary>
/// <param name="path">By default history.json, in the run's <see cref="Experiment"/> if it has one.</param>
/// <param name="format">By default, as the ending .csv, .tsv, .json or .txt says.</param>
public sealed class HistoryWriter(string? path = null, HistoryFormat? format = null) : Callback, INeedsTrainingRun
{
    private readonly HistoryFormat _format = format ?? (path is null ? HistoryFormat.Json : HistoryFile.FormatOf(path));

    /// <summary>Whether to write only when the run ends.</summary>
    public bool OnlyAtEnd { get; init; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (path is not null)
            OutputPaths.RequireFile(this, path);
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        if (!OnlyAtEnd)
            Write(run);
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (run.Outcome != RunOutcome.Failed)
            Write(run);
    }

    private void Write(IRunContext run)
    {
        string name = _format switch { HistoryFormat.Csv => "history.csv", HistoryFormat.Tsv => "history.tsv", HistoryFormat.Json => "history.json", _ => "history.txt" };
        run.History.Write(path ?? run.FindCallback<Experiment>()?.PathOf(run, name) ?? name, _format);
    }
}
