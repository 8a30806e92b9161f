namespace TrainLoop;

/// <param name="Path">The full path of the file.</param>
/// <param name="WeightsOnly">Whether to leave out the rest of the snapshot.</param>
/// <param name="WhenSaved">Runs on the writer's thread once the file is safely on disk.</param>
internal sealed record SaveRequest(string Path, bool WeightsOnly, Action? WhenSaved);

/// <summary>Writes one snapshot at a time while training goes on. Its error is thrown on the training thread.</summary>
internal sealed class BackgroundWriter : IDisposable
{
    private Task? _writing;
    private IDisposable? _guard;

    /// <summary>Takes over the snapshot.</summary>
    public void Write(Snapshot snapshot, SaveRequest[] requests)
    {
        Wait();
        _guard ??= FinalizerGuard.Hold(hasThreads: true);
        _writing = Task.Run(() =>
        {
            using (snapshot)
            {
                foreach (SaveRequest request in requests)
                {
                    SnapshotWriter.Write(request.Path, snapshot.Weights, request.WeightsOnly ? null : snapshot.State);
                    request.WhenSaved?.Invoke();
                }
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
    public void Dispose()
    {
        try
        {
            Wait();
        }
        catch (Exception error)
        {
            Warn($"A save failed too: {error.Message}");
        }

        _guard?.Dispose();
    }
}
