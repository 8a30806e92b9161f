using TrainLoop.Storage;

namespace TrainLoop.Callbacks;

/// <summary><see cref="LoadCheckpoint"/> for a file in a store. Unlike a <see cref="Mirror"/>, it starts a run of its own, and fails if the store does.</summary>
/// <param name="store">Where the file is.</param>
/// <param name="key">A file, or a folder of checkpoints or of an experiment; by default, the checkpoints of a mirror.</param>
public sealed class LoadStoredCheckpoint(IArtifactStore store, string key = MirrorLayout.CheckpointsKey) : Callback, INeedsTrainingRun
{
    private readonly IArtifactStore _store = store ?? throw new ArgumentNullException(nameof(store));
    private readonly string _key = StoreKeys.Checked(key?.TrimEnd('/')!);

    /// <inheritdoc cref="LoadCheckpoint.Options"/>
    public LoadOptions Options { get; init; } = new();

    /// <summary>From a folder, takes the last file that was saved in this epoch, from 0. All its files are fetched to find that.</summary>
    public int? Epoch { get; init; }

    /// <inheritdoc cref="LoadCheckpoint.IfExists"/>
    public bool IfExists { get; init; }

    /// <summary>Time-outs and retries.</summary>
    public DeliveryOptions Delivery { get; init => field = value ?? throw new ArgumentNullException(nameof(Delivery)); } = new();

    /// <inheritdoc/>
    public override int Order => int.MinValue;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (run.IsResumed)
            return;
        DirectoryInfo? folder = null;
        try
        {
            Load(run, run.World.FromMainRank(() => Fetch((folder = Directory.CreateTempSubdirectory("trainloop-")).FullName), Name)!);
        }
        finally
        {
            folder?.Delete(recursive: true);
        }
    }

    /// <returns>The key's place in the folder.</returns>
    private string Fetch(string folder)
    {
        // Strict, so that it does not warn as well.
        var courier = new Courier(Name, Delivery with { Strict = true });
        courier.Run(stop => FetchAsync(courier, folder, stop), isEnding: true);
        return courier.Failure is { } failure ? throw new DeliveryException($"Cannot load {_key} from {_store}: {failure}.", DeliveryRecovery.GiveUp) : Path.Combine(folder, _key);
    }

    private void Load(IRunContext run, string path)
    {
        try
        {
            new LoadCheckpoint(path) { Options = Options, Epoch = Epoch, IfExists = IfExists }.OnTrainStart(run);
        }
        catch (FileNotFoundException)
        {
            throw new FileNotFoundException(Invariant($"There is no checkpoint{(Epoch is null ? "" : " of epoch ")}{Epoch} at {_key} in {_store}. Correct the key, or set IfExists to start afresh then."), _key);
        }
    }

    private async Task FetchAsync(Courier courier, string folder, CancellationToken stop)
    {
        IReadOnlyList<StoredFile> stored = [];
        await courier.DeliverAsync(async cancellationToken => stored = await _store.ListAsync(_key, cancellationToken).ConfigureAwait(false), stop).ConfigureAwait(false);
        string[] keys = [.. stored.Select(file => file.Key).Where(other => other == _key || (StoreKeys.IsSafe(other) && IsSavedInFolder(other)))];
        IEnumerable<string> outdated = Epoch is not null ? [] : keys.Where(other => MirrorLayout.StepOf(other) is not null).OrderByDescending(MirrorLayout.StepOf).Skip(2);
        // In the order of their age, which decides between files of the same step.
        foreach (string wanted in stored.OrderBy(file => file.Modified).Select(file => file.Key).Intersect(keys).Except(outdated))
            await _store.DownloadAsync(wanted, Path.Combine(folder, wanted), courier, stop).ConfigureAwait(false);
    }

    private bool IsSavedInFolder(string other) => other.EndsWith(OutputPaths.Ending, StringComparison.Ordinal)
        && other[..Math.Max(0, other.LastIndexOf('/'))] is var parent && (parent == _key || parent == $"{_key}/{Experiment.CheckpointsFolder}");
}
