namespace TrainLoop;

/// <summary>Writes one snapshot at a time while training goes on. Its error is thrown on the training thread.</summary>
internal sealed class BackgroundWriter : IDisposable
{
    private Task? _writing;
    private IDisposable? _guard;

    /// <summary>Takes over the snapshot.</summary>
    public void Write(Snapshot snapshot, IReadOnlyList<Action<Snapshot>> writes)
    {
        Wait();
        _guard ??= FinalizerGuard.Hold(hasThreads: true);
        _writing = Task.Run(() =>
        {
            using (snapshot)
            {
                foreach (Action<Snapshot> write in writes)
                    write(snapshot);
            }
        });
    }

    public void ThrowIfFailed()
    {
        if (_writing is { IsCompleted: true })
            Wait();
    }

    public void Wait()
    {
        Task? writing = _writing;
        _writing = null;
        writing?.GetAwaiter().GetResult();
    }

    /// <summary>A write is still open only if the run has failed. It is finished, since its snapshot was good.</summary>
    public void Finish()
    {
        try
        {
            Wait();
        }
        catch (Exception error)
        {
            Warn($"A save failed too: {error.Message}");
        }
    }

    public void Dispose()
    {
        Finish();
        _guard?.Dispose();
    }
}
