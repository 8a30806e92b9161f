using System.Collections.Concurrent;

namespace TrainLoop.TaskGraph;

/// <summary>What other threads, nodes and callbacks have asked the run to do between two steps.</summary>
internal sealed class RunRequests
{
    private readonly Lock _gate = new();
    private volatile bool _isPaused;
    private bool _isAccepting;

    public bool IsPaused { get => _isPaused; set => _isPaused = value; }

    public ConcurrentQueue<SaveRequest> Saves { get; } = new();

    /// <summary>Lasts for one run. What is still asked at its end is dropped, so that nobody waits for ever and the next run does not start paused.</summary>
    public IDisposable Accept()
    {
        lock (_gate)
            _isAccepting = true;
        return new Undo(() =>
        {
            lock (_gate)
                (_isAccepting, _isPaused) = (false, false);
            while (Saves.TryDequeue(out SaveRequest? request))
                request.Waiter?.TrySetCanceled();
        });
    }

    public Task<string> Save(string? path)
    {
        var done = new TaskCompletionSource<string>(TaskCreationOptions.RunContinuationsAsynchronously);
        lock (_gate)
        {
            if (_isAccepting)
                Saves.Enqueue(new(path is null ? null : Path.GetFullPath(path), Waiter: done));
            else
                done.SetCanceled();
        }

        return done.Task;
    }
}

internal sealed record SaveRequest(string? Path, bool WeightsOnly = false, Action? WhenSaved = null, TaskCompletionSource<string>? Waiter = null);
