namespace TrainLoop.Storage;

/// <summary>A file in a store.</summary>
/// <param name="Key">Its name, such as <c>checkpoints/history.csv</c>.</param>
/// <param name="Size">Its length in bytes.</param>
/// <param name="Modified">When it was put there.</param>
public sealed record StoredFile(string Key, long Size, DateTimeOffset Modified);

/// <summary>
/// A place for files that outlasts the machine. Keys are relative paths with <c>/</c>. Each method makes one attempt; the
/// callbacks that use a store time it out and retry. <see cref="object.ToString"/> names it in messages.
/// </summary>
public interface IArtifactStore
{
    /// <summary>Stores a seekable stream from its start, and leaves it open. A reader sees the old file or the new one, never a part.</summary>
    Task PutAsync(string key, Stream content, CancellationToken cancellationToken = default);

    /// <summary>Copies a file to a stream.</summary>
    /// <returns>False if there is no such file.</returns>
    Task<bool> GetAsync(string key, Stream destination, CancellationToken cancellationToken = default);

    /// <summary>All files whose keys start with a text.</summary>
    Task<IReadOnlyList<StoredFile>> ListAsync(string prefix = "", CancellationToken cancellationToken = default);

    /// <summary>Removes a file, if it is there.</summary>
    Task DeleteAsync(string key, CancellationToken cancellationToken = default);
}
