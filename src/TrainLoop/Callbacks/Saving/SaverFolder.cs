namespace TrainLoop.Callbacks;

/// <summary>Where a saver puts its files: its own folder, or else the checkpoints folder of the run's <see cref="Experiment"/>.</summary>
internal sealed class SaverFolder(string saver, string? folder)
{
    // A saver tells its paths after the run too, and a lazy experiment has no folder until it is asked for one.
    private IRunContext? _run;

    private Experiment Experiment =>
        _run?.FindCallback<Experiment>() ?? throw new InvalidOperationException($"{saver} has no folder. Give it one, or add an Experiment to the Callbacks.");

    /// <summary>Fails at the start, rather than at the first save, if there is nowhere to write to.</summary>
    public void Open(IRunContext run)
    {
        _run = run;
        if (folder is null)
            _ = Experiment;
        else if (run.WritesFiles())
            DurableFile.PrepareFolder(folder);
    }

    public string PathOf(string name) =>
        folder is null ? Experiment.PathOf(_run!, Path.Combine(Experiment.CheckpointsFolder, name + OutputPaths.Ending)) : Path.Combine(folder, name + OutputPaths.Ending);

    /// <summary>The outdated files go only once the new one is safe.</summary>
    public void Save(IRunContext run, string name, bool weightsOnly, params IEnumerable<string> outdated)
    {
        // Epochs that the caller drives have no start event.
        _run = run;
        string[] files = [.. outdated.Select(PathOf).Select(Path.GetFullPath)];
        run.Save(PathOf(name), weightsOnly, () => Array.ForEach(files, File.Delete));
    }
}
