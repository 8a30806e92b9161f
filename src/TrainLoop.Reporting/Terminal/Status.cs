namespace TrainLoop.Reporting;

/// <summary>A line of progress: a label, a bar, and facts of which the later are left out where there is no room.</summary>
internal sealed record ProgressLine(string Label, double? Fraction, string[] Facts)
{
    public override string ToString() => string.Join("  ", Facts.Prepend(Label));
}

/// <summary>What the dashboard knows of a run, in words.</summary>
internal sealed class Status(IRunContext run, TimeProvider clock, IReadOnlyList<string>? names)
{
    private readonly Standings _standings = new(run.History, run.Directions);
    private readonly List<HistoryEntry> _validation = [];
    private int _printed = run.History.Journal.Count, _searched;
    private double _evaluated;

    public Pace Pace { get; } = new(clock);

    public IReadOnlyList<StepRecord> Steps => run.History.Steps;

    /// <summary>The listed series; by default all, but for a loop's only loss, which repeats the total.</summary>
    public IEnumerable<Standing> Values
    {
        get
        {
            IReadOnlyDictionary<string, Standing> all = _standings.Read();
            return names?.Where(all.ContainsKey).Select(name => all[name]) ?? all.Values.Where(standing => !_standings.RepeatsTotal(standing.Latest.Name));
        }
    }

    public IReadOnlyList<HistoryEntry> ValidationLosses
    {
        get
        {
            IReadOnlyList<HistoryEntry> entries = run.History.Journal;
            _validation.AddRange(entries.Skip(_searched).Where(entry => entry.Name == "val/loss"));
            _searched = entries.Count;
            return _validation;
        }
    }

    private double Fraction => run.Config.IsTraining ? run.Progress.Fraction : _evaluated;

    private bool IsTraining => run.Phase == Phase.Train && run.Config.IsTraining;

    private string Epoch => Display.Epoch(run.Outcome is null ? run.Epoch : Math.Max(0, run.Progress.Epoch - (run.Progress.IterationInEpoch > 0 ? 0 : 1)), run.Config.TotalEpochs);

    private string[] Rate => Pace.SamplesPerSecond(IsTraining) is { } rate ? [rate < 10 ? Invariant($"{rate:G2} samples/s") : Invariant($"{rate:F0} samples/s")] : [];

    public void CountBatch()
    {
        _evaluated = (run.BatchIndex + 1.0) / run.BatchCount ?? 0;
        Pace.CountBatch(IsTraining, (run.Batch?.Count ?? 0) * (long)run.World.Size, Fraction);
    }

    public ProgressLine Overall()
    {
        string[] left = run.Outcome is null && Pace.SecondsLeft(Fraction) is { } seconds ? [$"{Display.Duration(seconds)} left"] : [];
        string[] step = run.Config.IsTraining ? [Invariant($"step {run.Progress.Step}")] : [];
        return new(run.Config.IsTraining ? Epoch : "evaluation", Fraction, [Invariant($"{Math.Floor(100 * Fraction)}%"), .. left, $"{Display.Duration(Pace.Seconds)} gone", .. step]);
    }

    /// <param name="done">The batches of the phase that are done.</param>
    public ProgressLine OfPhase(long done)
    {
        if (run.Outcome is not null)
            return new(Printable(Display.Ending(run)), null, Rate);
        IReadOnlyDictionary<string, double> means = run.RunningMeans;
        IEnumerable<string> shown = means.Where(mean => mean.Key == LossTotals.TotalName || !mean.Value.Equals(means.GetValueOrDefault(LossTotals.TotalName, double.MinValue)))
            .Select(mean => Display.Values([mean]));
        return new(run.Split.Prefix(), (double)done / run.BatchCount, [Invariant($"{done}{(run.BatchCount is null ? "" : "/")}{run.BatchCount}"), .. Rate, .. shown]);
    }

    /// <summary>A plain line with the values that no earlier one had.</summary>
    public string Summary()
    {
        IReadOnlyList<HistoryEntry> entries = run.History.Journal;
        HashSet<string> fresh = [.. entries.Skip(_printed).Select(entry => entry.Name)];
        _printed = entries.Count;
        string values = Display.Values(Values.Select(standing => KeyValuePair.Create(standing.Latest.Name, standing.Latest.Value)).Where(value => fresh.Contains(value.Key)));
        string[] start = run.Outcome is null ? [Epoch, Display.Duration(Pace.Seconds)] : [Printable(Display.Ending(run)), Display.Duration(Pace.Seconds), .. Rate];
        return string.Join("  ", [.. start, values]).TrimEnd();
    }
}
