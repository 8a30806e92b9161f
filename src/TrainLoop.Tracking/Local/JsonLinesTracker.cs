namespace TrainLoop.Tracking;

/// <summary>A tracker that needs no service: one JSON object to a line, with media and files in a folder beside it. New runs are added at the end.</summary>
/// <param name="path">By default run.jsonl, in the run's <see cref="Experiment"/> if it has one.</param>
public sealed class JsonLinesTracker(string? path = null) : TrackerCallback
{
    /// <inheritdoc/>
    protected override IExperimentTracker CreateTracker(IRunContext run)
    {
        string file = Path.GetFullPath(path ?? run.FindCallback<Experiment>()?.PathOf(run, "run.jsonl") ?? "run.jsonl");
        OutputPaths.RequireFile(this, file);
        return new JsonLinesRun(file, run.Progress.Step);
    }
}
