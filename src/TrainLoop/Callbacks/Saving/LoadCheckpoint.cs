namespace TrainLoop.Callbacks;

/// <summary>
/// Starts a run from a saved file, before all other callbacks. A run's checkpoint carries on with its next batch; weights alone
/// start at step 0. A run that is resuming from its own <see cref="CheckpointOptions"/> ignores this.
/// </summary>
/// <param name="path">A file, or a folder of checkpoints or of an experiment, from which the latest is taken.</param>
public sealed class LoadCheckpoint(string path) : Callback, INeedsTrainingRun
{
    private readonly string _path = string.IsNullOrWhiteSpace(path) ? throw new ArgumentException("Give the path of a file or folder.", nameof(path)) : path;

    /// <summary>What is taken from the file.</summary>
    public LoadOptions Options { get; init; } = new();

    /// <summary>From a folder, takes the last file that was saved in this epoch, from 0.</summary>
    public int? Epoch { get; init; }

    /// <summary>Whether to start afresh if there is nothing to load, rather than fail.</summary>
    public bool IfExists { get; init; }

    /// <inheritdoc/>
    public override int Order => int.MinValue;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (run.IsResumed)
            return;

        // A trial has a position of its own.
        if (run.World.FromMainRank(() => File.Exists(_path) ? _path : Latest(), Name) is { } file)
            run.Load(file, run.Config.IsTrial ? Options with { WeightsOnly = true } : Options);
        else if (!IfExists)
            throw new FileNotFoundException(Invariant($"There is no checkpoint{(Epoch is null ? "" : " of epoch ")}{Epoch} at {_path}. Correct the path, or set IfExists to start afresh then."), _path);
    }

    /// <summary>Weights alone have no step or epoch, and so come before any checkpoint.</summary>
    private static (string File, long? Step, long? Epoch)[] Describe(string file)
    {
        using FileStream stream = File.OpenRead(file);
        try
        {
            Dictionary<string, string> notes = SafetensorsHeader.Read(stream).Metadata;
            long? Number(string name) => SnapshotFormat.Decode(notes.GetValueOrDefault(SnapshotFormat.StatePrefix + name, "")) as long?;
            return [(file, Number("progress/step"), Number("run/epoch"))];
        }
        catch (InvalidDataException error)
        {
            Warn($"{file} is damaged, and is passed over: {Printable(error.Message)}.");
            return [];
        }
    }

    private string? Latest()
    {
        string[] files = [.. new[] { _path, Path.Combine(_path, Experiment.CheckpointsFolder) }.Where(Directory.Exists).SelectMany(folder => Directory.EnumerateFiles(folder, $"*{OutputPaths.Ending}"))];
        (string File, long? Step, long? Epoch)[] readable = [.. files.SelectMany(Describe)];
        return files.Length > 0 && readable.Length == 0
            ? throw new InvalidDataException($"Every saved file in {_path} is damaged. Restore one from a copy, or move them away to start afresh.")
            : readable.Where(saved => Epoch is null || saved.Epoch == Epoch).OrderBy(saved => (saved.Step, saved.Epoch, File.GetLastWriteTimeUtc(saved.File))).LastOrDefault().File;
    }
}
