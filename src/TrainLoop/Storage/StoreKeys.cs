namespace TrainLoop.Storage;

/// <summary>Keys come from a server too, and must not be able to name a file outside their folder.</summary>
internal static class StoreKeys
{
    public static bool IsSafe(string key) => !key.Any(letter => char.IsControl(letter) || letter == '\\' || (letter == ':' && OperatingSystem.IsWindows()))
        && key.Split('/').All(part => part.Trim('.', ' ').Length > 0);

    public static string Checked(string key) => key is not null && IsSafe(key) ? key
        : throw new ArgumentException($"'{Printable(key ?? "")}' is no key. Use a relative path with forward slashes, without '.' or '..' as a part.", nameof(key));

    public static string Of(string folder, string path) => Path.GetRelativePath(folder, path).Replace(Path.DirectorySeparatorChar, '/');

    /// <summary>A folder's finished files. Links are passed over, since one could lead anywhere.</summary>
    public static IEnumerable<FileInfo> FilesIn(string folder) => !Directory.Exists(folder) ? [] : new DirectoryInfo(folder)
        .EnumerateFiles("*", new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = FileAttributes.ReparsePoint })
        .Where(file => file.Name != CheckpointFolder.LockName && !file.Name.EndsWith(DurableFile.TemporaryEnding, StringComparison.Ordinal) && file.Exists);

    /// <summary>The file appears whole or not at all.</summary>
    public static Task<bool> DownloadAsync(this IArtifactStore store, string key, string path, Courier courier, CancellationToken stop) =>
        courier.DeliverFileAsync(cancellationToken => Task.Run(() => Download(store, key, path, cancellationToken), cancellationToken), stop);

    private static void Download(IArtifactStore store, string key, string path, CancellationToken cancellationToken) => DurableFile.Write(path, file =>
    {
        if (!store.GetAsync(key, new WatchedStream(file), cancellationToken).GetAwaiter().GetResult())
            throw new DeliveryException($"{key} is no longer in {store}");
        cancellationToken.ThrowIfCancellationRequested();
    });
}
