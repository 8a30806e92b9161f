namespace TrainLoop.Storage;

/// <summary>Keeps a store like one run's folders. It compares the two in each round, so what one round misses the next makes up for.</summary>
internal sealed class MirrorSession(IArtifactStore store, MirrorLayout layout, Courier courier)
{
    // The second stands in if the first is damaged.
    private const int CheckpointsRestored = 2;

    private readonly System.Collections.Concurrent.ConcurrentDictionary<string, (long Length, DateTime Written)> _mirrored = new();
    private List<string> _onlyStored = [];
    private MirrorManifest? _manifest;
    private bool _isClaimed;

    public MirrorLayout Layout => layout;

    /// <summary>Why the run must not start, if the store and the checkpoint folder hold different runs.</summary>
    public string? Conflict { get; private set; }

    /// <summary>Fetches the run if the store has a later checkpoint than the folder.</summary>
    public async Task RestoreAsync(CancellationToken stop)
    {
        IReadOnlyList<StoredFile> stored = [];
        MirrorManifest? manifest = null;
        async Task LookAsync(CancellationToken cancellationToken) =>
            (stored, manifest) = (await store.ListAsync("", cancellationToken).ConfigureAwait(false), await MirrorManifest.ReadAsync(store, cancellationToken).ConfigureAwait(false));
        if (!await courier.DeliverAsync(LookAsync, stop).ConfigureAwait(false) || MirrorLayout.CheckpointsAmong(stored.Select(file => file.Key)) is not [_, ..] checkpoints)
            return;

        string? local = CheckpointFolder.List(layout.Checkpoints!).FirstOrDefault();
        if (local is not null && MirrorManifest.StartTimeOf(local) is { } ours && manifest is not null && manifest.StartTime != ours)
        {
            Conflict = Invariant($"{store} holds a run that started at {manifest.StartTime:u}, and {layout.Checkpoints} another that started at {ours:u}. Give the Mirror another place, or move the local checkpoints away to resume the stored run.");
            return;
        }

        string[] newer = [.. checkpoints.Take(CheckpointsRestored).Where(key => local is null || MirrorLayout.StepOf(key) > MirrorLayout.StepOf(local))];
        // Checkpoints last: a process that is killed before them starts this again.
        IEnumerable<string> others = stored.Where(file => !MirrorLayout.IsCheckpoint(file.Key) && layout.PathOf(file.Key, manifest?.Experiment) is { } path
            && (!File.Exists(path) || (local is not null && File.GetLastWriteTimeUtc(path) < file.Modified))).Select(file => file.Key);
        foreach (string key in newer.Length == 0 ? [] : others.Concat(newer).ToArray())
        {
            string path = layout.PathOf(key, manifest?.Experiment)!;
            if (await store.DownloadAsync(key, path, courier, stop).ConfigureAwait(false))
                _mirrored[key] = StampOf(new(path));
        }
    }

    /// <summary>Sends what has changed, and then removes the model files that the run has deleted.</summary>
    public async Task SyncAsync(DateTimeOffset startTime, CancellationToken stop)
    {
        if (layout.Checkpoints is not null && !await courier.DeliverAsync(cancellationToken => ClaimAsync(startTime, cancellationToken), stop).ConfigureAwait(false))
            return;
        Dictionary<string, FileInfo> files = layout.Scan();
        string[] checkpoints = MirrorLayout.CheckpointsAmong(files.Keys);
        // Held open, so that however slow the store is, the run's own tidying cannot keep every checkpoint from reaching it.
        using FileStream? newest = checkpoints is [var first, ..] ? TryOpen(files[first]) : null;
        bool isWhole = true;
        // A checkpoint may speak of the other files, so they go first.
        foreach (string key in files.Keys.Except(checkpoints).Concat(checkpoints).Where(key => _mirrored.GetValueOrDefault(key) != StampOf(files[key])))
            isWhole &= await courier.DeliverFileAsync(cancellationToken => PutAsync(key, files[key], key == checkpoints.FirstOrDefault() ? newest : null, cancellationToken), stop).ConfigureAwait(false);
        if (!isWhole)
            return;

        // Only where a successor has arrived: a folder that someone has emptied must not empty the mirror.
        HashSet<string?> succeeded = [.. files.Where(file => IsModel(file.Key) && _mirrored.GetValueOrDefault(file.Key) == StampOf(file.Value)).Select(file => KindOf(file.Key))];
        string[] deleted = [.. _mirrored.Keys.Where(key => IsModel(key) && !files.ContainsKey(key) && succeeded.Contains(KindOf(key)))];
        // A run that lets a checkpoint go would have let the older ones go too, had it had them.
        long? lastDeleted = deleted.Where(MirrorLayout.IsCheckpoint).Max(MirrorLayout.StepOf);
        foreach (string key in deleted.Union(_onlyStored.Where(key => MirrorLayout.StepOf(key) < lastDeleted)).ToArray())
        {
            if (!await courier.DeliverFileAsync(cancellationToken => store.DeleteAsync(key, cancellationToken), stop).ConfigureAwait(false))
                continue;
            _mirrored.TryRemove(key, out _);
            _onlyStored.Remove(key);
        }
    }

    private static bool IsModel(string key) => key.EndsWith(OutputPaths.Ending, StringComparison.Ordinal);

    private static string? KindOf(string key) => MirrorLayout.IsCheckpoint(key) ? null : Path.GetDirectoryName(key);

    private static (long, DateTime) StampOf(FileInfo file) => (file.Length, file.LastWriteTimeUtc);

    private static FileStream? TryOpen(FileInfo file)
    {
        try
        {
            return WatchedStream.OpenShared(file.FullName);
        }
        catch (IOException)
        {
            return null;
        }
    }

    private async Task PutAsync(string key, FileInfo file, FileStream? held, CancellationToken cancellationToken)
    {
        if (held is null && !File.Exists(file.FullName))
            return;
        using FileStream? opened = held is null ? WatchedStream.OpenShared(file.FullName) : null;
        await store.PutAsync(key, WatchedStream.FromStart(held ?? opened!), cancellationToken).ConfigureAwait(false);
        _mirrored[key] = StampOf(file);
    }

    private DeliveryException Occupied()
    {
        string problem = $"{store} holds another run's checkpoints, which are left as they are; give this run a place of its own";
        // The warning about an outage has promised that mirroring goes on.
        if (courier.Failure is not null && !courier.Options.Strict)
            Warn($"This run is not mirrored: {problem}, or start it again on an empty folder to resume the stored one.");
        return new(problem, DeliveryRecovery.GiveUp);
    }

    /// <summary>The store may have been out of reach at the start, so this is what protects another run's checkpoints.</summary>
    private async Task ClaimAsync(DateTimeOffset startTime, CancellationToken cancellationToken)
    {
        if (!_isClaimed)
        {
            IReadOnlyList<StoredFile> stored = await store.ListAsync("", cancellationToken).ConfigureAwait(false);
            string[] checkpoints = MirrorLayout.CheckpointsAmong(stored.Select(file => file.Key));
            MirrorManifest? found = await MirrorManifest.ReadAsync(store, cancellationToken).ConfigureAwait(false);
            if (checkpoints.Length > 0 && (found is null ? !checkpoints.Any(_mirrored.ContainsKey) : found.StartTime != startTime))
                throw Occupied();
            (_manifest, _isClaimed) = (found?.StartTime == startTime ? found : null, true);

            // Files that an earlier process sent are removed in their turn. Of those, only old checkpoints are sure not to have changed.
            Dictionary<string, FileInfo> files = layout.Scan();
            _onlyStored = [.. checkpoints.Except(files.Keys)];
            foreach (StoredFile file in stored.Where(file => files.ContainsKey(file.Key)))
                _mirrored.TryAdd(file.Key, checkpoints.Skip(1).Contains(file.Key) && file.Size == files[file.Key].Length ? StampOf(files[file.Key]) : default);
        }

        var own = new MirrorManifest(MirrorManifest.Version, startTime, layout.ExperimentKey ?? _manifest?.Experiment);
        if (own != _manifest)
            await own.WriteAsync(store, cancellationToken).ConfigureAwait(false);
        _manifest = own;
    }
}
