using System.Collections.Concurrent;

namespace TrainLoop.TaskGraph;

/// <summary>What other threads, nodes and callbacks have asked the run to do between two steps.</summary>
internal sealed class RunRequests
{
    private volatile bool _isPaused;

    public bool IsPaused { get => _isPaused; set => _isPaused = value; }

    public ConcurrentQueue<SaveRequest> Saves { get; } = new();

    public Task<string> Save(string? path)
    {
        var done = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
        Saves.Enqueue(new(path is null ? null : Path.GetFullPath(path), Waiter: done));
        return done.Task;
    }

    public void CancelSaves()
    {
        while (Saves.TryDequeue(out SaveRequest? request))
            request.Waiter?.TrySetCanceled();
    }
}

internal sealed record SaveRequest(string? Path, bool WeightsOnly = false, Action? WhenSaved = null, TaskCompletionSource<string>? Waiter = null);
