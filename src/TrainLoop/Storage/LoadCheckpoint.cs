using TrainLoop.Storage;

namespace TrainLoop.Callbacks;

/// <summary>
/// Starts a run from a saved file, before all other callbacks. A run's checkpoint carries on with its next batch; weights alone
/// start at step 0. A run that is resuming from its own <see cref="CheckpointOptions"/> ignores this.
/// </summary>
public sealed class LoadCheckpoint : Callback, INeedsTrainingRun
{
    private readonly IArtifactStore? _store;
    private readonly string _path;

    /// <summary>Loads from disk.</summary>
    /// <param name="path">A file, or a folder of checkpoints or of an experiment, from which the latest is taken.</param>
    public LoadCheckpoint(string path) => _path = string.IsNullOrWhiteSpace(path) ? throw new ArgumentException("Give the path of a file or folder.", nameof(path)) : path;

    /// <summary>Loads from a store. Unlike a <see cref="Mirror"/>, it starts a run of its own, and fails if the store does.</summary>
    /// <param name="store">Where the file is.</param>
    /// <param name="key">A file, or a folder of checkpoints or of an experiment; by default, the checkpoints of a mirror.</param>
    public LoadCheckpoint(IArtifactStore store, string key = MirrorLayout.CheckpointsKey) =>
        (_store, _path) = (store ?? throw new ArgumentNullException(nameof(store)), StoreKeys.Checked(key?.TrimEnd('/')!));

    /// <summary>Whether the file must have exactly the model's tensors. If it does not, only the matching weights are loaded.</summary>
    public bool Strict { get; init; } = true;

    /// <summary>Whether optimizer, progress and the rest of the run are left as they are.</summary>
    public bool WeightsOnly { get; init; }

    /// <summary>Whether this program's learning rates, momenta and weight decays are used, rather than the saved ones.</summary>
    public bool IgnoreSavedRates { get; init; }

    /// <summary>From a folder, takes the last file that was saved in this epoch, from 0. From a store, all are fetched to find it.</summary>
    public int? Epoch { get; init; }

    /// <summary>Whether to start afresh if there is nothing to load, rather than fail.</summary>
    public bool IfExists { get; init; }

    /// <summary>Time-outs and retries for a store.</summary>
    public DeliveryOptions Delivery { get; init => field = value ?? throw new ArgumentNullException(nameof(Delivery)); } = new();

    /// <inheritdoc/>
    public override int Order => int.MinValue;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (run.IsResumed)
            return;
        DirectoryInfo? downloads = null;
        try
        {
            string? file = run.World.FromMainRank(
                () => Choose(_store is null ? _path : new CheckpointDownload(_store, _path).Into((downloads = Directory.CreateTempSubdirectory("trainloop-")).FullName, Epoch is not null, Delivery)), Name);
            // A trial has a position of its own.
            if (file is not null)
                run.Load(file, Strict, WeightsOnly || run.Config.IsTrial, IgnoreSavedRates);
            else if (!IfExists)
                throw NothingFound();
        }
        finally
        {
            downloads?.Delete(recursive: true);
        }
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

    private FileNotFoundException NothingFound() => new(
        Invariant($"There is no checkpoint{(Epoch is null ? "" : " of epoch ")}{Epoch} at {_path}{(_store is null ? "" : $" in {_store}")}. Correct the {(_store is null ? "path" : "key")}, or set IfExists to start afresh then."), _path);

    private string? Choose(string path)
    {
        if (File.Exists(path))
            return path;
        string[] files = [.. new[] { path, Path.Combine(path, Experiment.CheckpointsFolder) }.Where(Directory.Exists).SelectMany(folder => Directory.EnumerateFiles(folder, $"*{OutputPaths.Ending}"))];
        (string File, long? Step, long? Epoch)[] readable = [.. files.SelectMany(Describe)];
        return files.Length > 0 && readable.Length == 0
            ? throw new InvalidDataException($"Every saved file in {_path} is damaged. Restore one from a copy, or move them away to start afresh.")
            : readable.Where(saved => Epoch is null || saved.Epoch == Epoch).OrderBy(saved => (saved.Step, saved.Epoch, File.GetLastWriteTimeUtc(saved.File))).LastOrDefault().File;
    }
}
