namespace TrainLoop.Callbacks;

/// <summary>
/// Prints what was recorded since it last printed: <c>train/</c> values after the epoch's steps, and the others at its end.
/// </summary>
/// <param name="writer">Where to write; by default, standard output.</param>
public class LogMetrics(TextWriter? writer = null) : Callback
{
    private readonly HashSet<string> _warned = [];
    private int _trainingCursor, _otherCursor;

    /// <summary>The names to print; by default, all.</summary>
    public IReadOnlyList<string>? Names { get; init; }

    /// <summary>Prints every n-th epoch.</summary>
    public int EveryEpochs { get; init => field = (int)Require.Positive(value, nameof(EveryEpochs)); } = 1;

    /// <summary>Whether a listed name that is not recorded gives a warning, rather than an error.</summary>
    public bool Lenient { get; init; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.LocalMainRank;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        _trainingCursor = _otherCursor = run.History.Journal.Count;
        _warned.Clear();
    }

    /// <inheritdoc/>
    public override void OnEvalRunStart(IRunContext run) => OnTrainStart(run);

    /// <inheritdoc/>
    public override void OnStepsDone(IRunContext run) => Print(run, IsDue(run), Fresh(run, ref _trainingCursor, training: true));

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        Print(run, IsDue(run), [.. Fresh(run, ref _trainingCursor, training: true), .. Fresh(run, ref _otherCursor, training: false)]);
        // A name can be called missing only once its phase has recorded something.
        HashSet<string> phases = [.. run.History.Names.Select(PhaseOf), ""];
        Complain(run, name => phases.Contains(PhaseOf(name)) && !run.MayRecordLater());
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        Print(run, isDue: true, Fresh(run, ref _otherCursor, training: false));
        if (run.Outcome == RunOutcome.Completed)
            Complain(run, _ => true);
    }

    /// <inheritdoc/>
    public override void OnEvalRunEnd(IRunContext run) => OnTrainEnd(run);

    /// <summary>Shows the latest of each fresh value. Override this to send them elsewhere.</summary>
    protected virtual void Write(IRunContext run, IReadOnlyDictionary<string, double> values) =>
        (writer ?? Console.Out).WriteLine((run.Outcome is null ? $"{Display.Epoch(run.Epoch, null)}  " : "") + Display.Values(values));

    private static string PhaseOf(string name) => name.Split('/')[0] is var prefix and ("train" or "val" or "test" or Splits.TrainEvalPrefix) ? prefix : "";

    private bool IsDue(IRunContext run) => (run.Epoch + 1) % EveryEpochs == 0;

    private HistoryEntry[] Fresh(IRunContext run, ref int cursor, bool training)
    {
        IReadOnlyList<HistoryEntry> entries = run.History.Journal;
        HistoryEntry[] fresh = [.. entries.Skip(cursor).Where(entry => PhaseOf(entry.Name) == "train" == training && Names?.Contains(entry.Name) != false)];
        cursor = entries.Count;
        return fresh;
    }

    private void Print(IRunContext run, bool isDue, HistoryEntry[] fresh)
    {
        if (isDue && fresh.Length > 0 && !run.IsQuiet)
            Write(run, fresh.GroupBy(entry => entry.Name).ToDictionary(series => series.Key, series => series.Last().Value));
    }

    private void Complain(IRunContext run, Func<string, bool> isExpected)
    {
        foreach (string name in Names?.Where(name => !run.History.Contains(name) && isExpected(name) && _warned.Add(name)) ?? [])
        {
            string message = $"LogMetrics lists '{name}', which is not recorded. The history has: {Quoted(run.History.Names)}.";
            if (!Lenient)
                throw new KeyNotFoundException($"{message} Correct Names, or set Lenient.");
            Warn(message);
        }
    }
}
