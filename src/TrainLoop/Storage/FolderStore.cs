namespace TrainLoop.Storage;

/// <summary>A store in a folder, such as one on a network drive. The folder is created when the first file is put.</summary>
public sealed class FolderStore(string folder) : IArtifactStore
{
    private readonly string _folder = string.IsNullOrWhiteSpace(folder) ? throw new ArgumentException("Give the path of a folder.", nameof(folder)) : Path.GetFullPath(folder);

    /// <inheritdoc/>
    public Task PutAsync(string key, Stream content, CancellationToken cancellationToken = default)
    {
        ArgumentNullException.ThrowIfNull(content);
        string path = PathOf(key);
        content.Position = 0;
        return Task.Run(() => DurableFile.Write(path, file => content.CopyToAsync(file, cancellationToken).GetAwaiter().GetResult()), cancellationToken);
    }

    /// <inheritdoc/>
    public async Task<bool> GetAsync(string key, Stream destination, CancellationToken cancellationToken = default)
    {
        if (!File.Exists(PathOf(key)))
            return false;
        using FileStream file = Callbacks.WatchedStream.OpenShared(PathOf(key));
        await file.CopyToAsync(destination, cancellationToken).ConfigureAwait(false);
        return true;
    }

    /// <inheritdoc/>
    public Task<IReadOnlyList<StoredFile>> ListAsync(string prefix = "", CancellationToken cancellationToken = default) => Task.Run<IReadOnlyList<StoredFile>>(
        () => [.. StoreKeys.FilesIn(_folder).Select(file => new StoredFile(StoreKeys.Of(_folder, file.FullName), file.Length, file.LastWriteTimeUtc))
            .Where(file => file.Key.StartsWith(prefix, StringComparison.Ordinal)).OrderBy(file => file.Key, StringComparer.Ordinal)],
        cancellationToken);

    /// <inheritdoc/>
    public Task DeleteAsync(string key, CancellationToken cancellationToken = default)
    {
        if (File.Exists(PathOf(key)))
            File.Delete(PathOf(key));
        return Task.CompletedTask;
    }

    /// <summary>The folder.</summary>
    public override string ToString() => _folder;

    internal string Folder => _folder;

    private string PathOf(string key) => Path.Combine(_folder, StoreKeys.Checked(key));
}
