using System.Collections.Concurrent;
using TrainLoop.Storage;

namespace TrainLoop.Tracking.Tests;

/// <summary>A folder store that notes its calls, such as <c>put mirror.json</c>, and can be made slow or faulty.</summary>
internal sealed class WatchedStore(string folder) : IArtifactStore
{
    private readonly FolderStore _inner = new(folder);

    public ConcurrentQueue<string> Calls { get; } = new();

    public Action<string>? Before { get; set; }

    public string[] AlsoListed { get; set; } = [];

    public Task PutAsync(string key, Stream content, CancellationToken cancellationToken = default) => Noted($"put {key}").PutAsync(key, content, cancellationToken);

    public Task<bool> GetAsync(string key, Stream destination, CancellationToken cancellationToken = default) => Noted($"get {key}").GetAsync(key, destination, cancellationToken);

    public async Task<IReadOnlyList<StoredFile>> ListAsync(string prefix = "", CancellationToken cancellationToken = default) =>
        [.. await Noted("list").ListAsync(prefix, cancellationToken), .. AlsoListed.Select(key => new StoredFile(key, 1, DateTimeOffset.UtcNow))];

    public Task DeleteAsync(string key, CancellationToken cancellationToken = default) => Noted($"delete {key}").DeleteAsync(key, cancellationToken);

    private FolderStore Noted(string call)
    {
        Calls.Enqueue(call);
        Before?.Invoke(call);
        return _inner;
    }
}
