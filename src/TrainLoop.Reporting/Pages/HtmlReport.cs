namespace TrainLoop.Reporting;

/// <summary>
/// Writes one HTML file when the run ends, however it ends: results, curves, settings and the latest media. A run that completes
/// or is stopped goes through its validation set once more, for the final model's confusion matrix and worst samples.
/// </summary>
/// <param name="path">By default report.html, in the run's <see cref="Experiment"/> if it has one.</param>
public sealed class HtmlReport(string? path = null) : Callback, IHandle<MediaItem>, INeedsTrainingRun
{
    private const string DefaultFile = "report.html";
    private const int MaxMedia = 64;

    private readonly Forgiveness _forgiveness = new();
    private readonly OrderedDictionary<string, MediaItem> _media = [];

    /// <summary>What the run is called; by default, the name of the report's folder.</summary>
    public string? Title { get; init; }

    /// <summary>The names of the classes; by default, their numbers.</summary>
    public IReadOnlyList<string>? Classes { get; init; }

    /// <summary>How many of the samples with the highest loss are shown.</summary>
    public int WorstSamples { get; init => field = (int)Require.NotNegative(value, nameof(WorstSamples)); } = 12;

    /// <summary>Whether to make the extra pass for the confusion matrix and the worst samples.</summary>
    public bool ReviewsValidation { get; init; } = true;

    /// <summary>Values of your own to show beside the loop's settings and an <see cref="Experiment"/>'s. Secrets are left out as there.</summary>
    public IDictionary<string, object?> Hyperparameters { get; init; } = new Dictionary<string, object?>();

    /// <summary>What the latest report shows, for <see cref="Write"/>.</summary>
    /// <exception cref="InvalidOperationException">No run has ended yet.</exception>
    public ReportedRun Run
    {
        get => field ?? throw new InvalidOperationException("The HtmlReport has seen no run end yet. Add it to a loop's Callbacks, and run the loop.");
        private set;
    }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.External - 1;

    /// <summary>Writes a report of one run, or of several side by side. It replaces the file in one step, and creates its folder.</summary>
    public static void Write(string path, params IEnumerable<ReportedRun> runs)
    {
        ReportedRun[] all = [.. runs];
        if (all.Length == 0 || all.Any(run => run is not { Name: not null, History: not null }))
            throw new ArgumentException("A report needs at least one run, and each run a name and a history.", nameof(runs));
        DurableFile.WriteText(path, new ReportPage(all).ToString());
    }

    /// <inheritdoc/>
    public void Handle(IRunContext run, MediaItem payload)
    {
        if (_media.Count < MaxMedia || _media.ContainsKey(payload.Name))
            _media[payload.Name] = payload;
    }

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (path is not null && run.IsMainRank && !run.Config.IsTrial)
            OutputPaths.RequireFile(this, path);
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (!run.Config.IsTrial)
            _forgiveness.Try(this, () => Report(run));
        _media.Clear();
    }

    private void Report(IRunContext run)
    {
        Run = new(Title ?? "", run.History)
        {
            Ending = Invariant($"{Display.Ending(run)}; {run.Progress.Epoch} epochs, {run.Progress.Step} steps"),
            Settings = run.Settings(Hyperparameters),
            Directions = run.Directions,
            Classes = Classes,
            Media = [.. _media.Values],
        };
        if (ReviewsValidation && run.Outcome is RunOutcome.Completed or RunOutcome.Stopped && run.Has(Split.Validation))
        {
            var review = new Review(WorstSamples, Classes);
            _forgiveness.Try(this, () => run.Evaluate(Split.Validation, review));
            Run = review.AddTo(Run, run.World);
        }

        if (!run.IsMainRank)
            return;
        string file = Path.GetFullPath(path ?? run.FindCallback<Experiment>()?.PathOf(run, DefaultFile) ?? DefaultFile);
        Run = Run with { Name = Title ?? Path.GetFileName(Path.GetDirectoryName(file)!) };
        Write(file, Run);
    }
}
