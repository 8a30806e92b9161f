namespace TrainLoop.Reporting;

/// <summary>Charts of the histories of one run or several. One run's colours tell its series apart; several runs have a colour each.</summary>
internal sealed class HistoryCharts(params (string Name, History History)[] runs)
{
    public const int SkippedSteps = 5;

    private static readonly string[] Splits = ["train", "val", "test", TrainLoop.Splits.TrainEvalPrefix];

    private readonly ILookup<string, HistoryEntry>[] _series = [.. runs.Select(run => run.History.Entries.ToLookup(entry => entry.Name))];

    public bool HasSteps => runs.Any(run => run.History.Steps.Count > 0);

    /// <summary>The names of all series by their keys, so that <c>train/loss</c> and <c>val/loss</c> are together.</summary>
    public IEnumerable<IGrouping<string, string>> Keys => runs.SelectMany(run => run.History.Names).Distinct().GroupBy(name => SplitOf(name) < 0 ? name : name.Split('/', 2)[1]);

    public Figure Loss(int skip, bool withValidation)
    {
        List<Curve> curves = [];
        foreach ((int run, (_, History history)) in runs.Index())
        {
            // A run that is too short for skipping shows all that it has.
            StepRecord[] steps = [.. history.Steps is [.., var last] && last.Step > skip ? history.Steps.Where(step => step.Step > skip) : history.Steps];
            if (runs.Length == 1)
                curves.Add(new("", [.. steps.Select(step => ((double)step.Step, step.Loss))], 0, CurveStyle.Faint));
            if (steps.Length > 0)
                curves.Add(CurveOf(run, "train", 0, steps.Select(step => ((double)step.Step, step.SmoothedLoss))) with { Name = Label(run, "train, smoothed") });
            if (withValidation && steps.Length > 0 && _series[run].Contains("val/loss"))
                curves.Add(CurveOf(run, "val/loss", 1, _series[run]["val/loss"].Select(entry => ((double)entry.Step, entry.Value))));
        }

        return new LineChart("loss by step", "step", curves).Draw();
    }

    public Figure Schedule(string title, Func<StepRecord, double> valueOf) => new LineChart(
        title,
        "step",
        [.. runs.Select((run, index) => new Curve(runs.Length == 1 ? title : run.Name, [.. run.History.Steps.Select(step => ((double)step.Step, valueOf(step)))], index))
            .Where(curve => curve.Points.Any())])
    { MayBeLogarithmic = false }.Draw();

    public Figure Series(string title, IEnumerable<string> names)
    {
        (int Run, string Name, int Hue, HistoryEntry[] Entries)[] series =
            [.. _series.SelectMany((known, run) => names.Select((name, hue) => (run, name, hue, Entries: known[name].ToArray()))).Where(one => one.Entries.Length > 0)];
        bool byEpoch = series.All(one => one.Entries.Zip(one.Entries.Skip(1)).All(pair => pair.First.Epoch < pair.Second.Epoch));
        bool byStep = !byEpoch && series.Any(one => one.Entries[0].Step != one.Entries[^1].Step);
        IEnumerable<Curve> curves = series.Select(one =>
            CurveOf(one.Run, one.Name, one.Hue, one.Entries.Select((entry, index) => ((double)(byEpoch ? entry.Epoch + 1 : byStep ? entry.Step : index + 1), entry.Value))));
        bool oneForEachSplit = series.All(one => SplitOf(one.Name) >= 0 && one.Name.EndsWith($"/{title}", StringComparison.Ordinal)) && runs.Length == 1;
        return new LineChart(title, byEpoch ? "epoch" : byStep ? "step" : "value number", [.. oneForEachSplit ? curves.Select(curve => curve with { Hue = SplitOf(curve.Name) }) : curves]).Draw();
    }

    private static int SplitOf(string name) => name.Split('/', 2) is [var prefix, { Length: > 0 }] ? Array.IndexOf(Splits, prefix) : -1;

    private string Label(int run, string name) => runs.Length == 1 ? name : $"{runs[run].Name}: {name}";

    private Curve CurveOf(int run, string name, int hue, IEnumerable<(double, double)> points) =>
        new(Label(run, name), [.. points], runs.Length == 1 ? hue : run, runs.Length > 1 && name.StartsWith("train", StringComparison.Ordinal) ? CurveStyle.Pale : CurveStyle.Solid);
}
