using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.Trainer;

/// <summary>Prints the arguments, and then a line for each epoch. On a terminal, the line with a bar is redrawn, and counts steps too.</summary>
internal sealed class EpochLines(TextWriter output, bool isTerminal, TrainerConfig config, TrainerData data, string[] metrics) : Callback, IShowsProgress
{
    private const int Cells = 30;

    private readonly bool _hasBar = config.Training.Verbosity == 1;
    private long _drawn = Stopwatch.GetTimestamp();
    private int _shown;

    public override int Order => CallbackOrder.Logging;

    /// <summary>Read when the run starts.</summary>
    public IEnumerable<string> Notes { get; init; } = [];

    public bool IsRanking { get; init; }

    private bool Redraws => _hasBar && isTerminal;

    public override void OnTrainStart(IRunContext run)
    {
        Write($"{config}\n");
        foreach ((string name, LabelledDataset set) in data.Evaluation.Prepend(new(Split.Train.Prefix(), data.Train)))
        {
            Write($"{name}: {Counted(set.Count, "sample")}" + (IsRanking ? "\n" : set.LabelCount > 1 ? $", {Counted(set.LabelCount, "label")}\n"
                : Invariant($", {set.Indices().Count(index => set.LabelOf(index) > 0):N0} of them positive ({Shown(data.Labels[0].Positive[0])})\n")));
        }

        // So that a column which was misread, or gives the label away, is seen.
        foreach (IGrouping<bool, FeatureColumn> kind in (data.Format as TableFormat)?.Columns.GroupBy(column => column is NumberColumn) ?? [])
            Write($"{Counted(kind.Count(), "column")} of {(kind.Key ? "numbers" : "categories")}: {Listed(kind.Select(column => column.Name))}\n");
        Write(string.Concat(Notes.Select(note => $"Note: {note}\n")));
    }

    public override void OnResumed(IRunContext run) => Write(run.Progress.Epoch >= config.Training.Epochs
        ? $"The run has already had {Counted(run.Progress.Epoch, "epoch")}. Raise epochs to train on, or add --no-resume_from_checkpoint to start afresh.\n"
        : $"Carrying on after {Counted(run.Progress.Epoch, "epoch")}.\n");

    public override void OnStepEnd(IRunContext run)
    {
        if (Redraws && Stopwatch.GetElapsedTime(_drawn).TotalSeconds > 0.5)
            Draw(Line(run, run.Epoch, Invariant($" | Step {run.BatchIndex + 1}/{run.BatchCount}")));
    }

    public override void OnEpochEnd(IRunContext run) => Draw(Line(run, run.Epoch + 1));

    public override void OnTrainEnd(IRunContext run) => Write(_shown > 0 ? "\n" : "");

    private string Line(IRunContext run, int done, string step = "")
    {
        int total = config.Training.Epochs, filled = (int)((long)Cells * done / total);
        IEnumerable<(string Label, string Name, string Format)> values =
        [
            ("Loss", RunReport.LossName, "F4"),
            .. data.Evaluation.Keys.SelectMany((split, index) => metrics.Select(metric =>
                (data.Evaluation.Count > 1 ? Invariant($"eval_splits{index + 1}/{metric}") : metric, $"{split}/{metric}", "F4"))),
            ("LR", RunReport.RateName, "F6"),
        ];
        return Invariant($"Epoch {(_hasBar ? $"[{new string('█', filled)}{new string('·', Cells - filled)}] " : "")}{done}/{total}{step}") + string.Concat(
            values.Where(value => run.History.Contains(value.Name))
                .Select(value => $" | {value.Label}: {run.History.Latest(value.Name).ToString(value.Format, CultureInfo.InvariantCulture)}"));
    }

    private void Draw(string line)
    {
        // A line that wraps could not be redrawn, and half a number would mislead.
        if (Redraws && output == Console.Out && Console.WindowWidth is > 20 and int width && line.Length >= width)
            line = line[..(line[..width].LastIndexOf(" |", StringComparison.Ordinal) is > 0 and int end ? end : width - 1)];
        Write(Redraws ? $"\r{line.PadRight(_shown)}" : $"{line}\n");
        (_shown, _drawn) = (Redraws ? line.Length : 0, Stopwatch.GetTimestamp());
    }

    private void Write(string text)
    {
        try
        {
            output.Write(text.Replace("\n", output.NewLine, StringComparison.Ordinal));
            output.Flush();
        }
        catch (IOException)
        {
            // A closed terminal is no reason to lose the run.
        }
    }
}
