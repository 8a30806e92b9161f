namespace TrainLoop.Storage;

/// <summary>Fetches those files of a store among which <see cref="LoadCheckpoint"/> chooses.</summary>
internal sealed class CheckpointDownload(IArtifactStore store, string key)
{
    /// <returns>The key's place in the folder.</returns>
    public string Into(string folder, bool needsOlderOnes, DeliveryOptions delivery)
    {
        // Strict, so that it does not warn as well.
        var courier = new Courier(nameof(LoadCheckpoint), delivery with { Strict = true });
        courier.Run(stop => FetchAsync(courier, folder, needsOlderOnes, stop), isEnding: true);
        return courier.Failure is { } failure ? throw new DeliveryException($"Cannot load {key} from {store}: {failure}.", DeliveryRecovery.GiveUp) : Path.Combine(folder, key);
    }

    private async Task FetchAsync(Courier courier, string folder, bool needsOlderOnes, CancellationToken stop)
    {
        IReadOnlyList<StoredFile> stored = [];
        await courier.DeliverAsync(async cancellationToken => stored = await store.ListAsync(key, cancellationToken).ConfigureAwait(false), stop).ConfigureAwait(false);
        string[] keys = [.. stored.Select(file => file.Key).Where(other => other == key || (StoreKeys.IsSafe(other) && IsSavedInFolder(other)))];
        IEnumerable<string> outdated = needsOlderOnes ? [] : keys.Where(other => MirrorLayout.StepOf(other) is not null).OrderByDescending(MirrorLayout.StepOf).Skip(2);
        // In the order of their age, which decides between files of the same step.
        foreach (string wanted in stored.OrderBy(file => file.Modified).Select(file => file.Key).Intersect(keys).Except(outdated))
            await store.DownloadAsync(wanted, Path.Combine(folder, wanted), courier, stop).ConfigureAwait(false);
    }

    private bool IsSavedInFolder(string other) => other.EndsWith(OutputPaths.Ending, StringComparison.Ordinal)
        && other[..Math.Max(0, other.LastIndexOf('/'))] is var parent && (parent == key || parent == $"{key}/{Experiment.CheckpointsFolder}");
}
