using TrainLoop.Storage;

namespace TrainLoop;

/// <summary>
/// Saves and restores one run. Whoever asks for a save, it is made at the next point from which the run can carry on, when
/// every callback has heard the last event. Of several ranks, only rank 0 reads and writes.
/// </summary>
internal sealed class RunSaver<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly TrainLoop<TBatch> _loop;
    private readonly RunState<TBatch> _state;
    private readonly CheckpointOptions? _options;
    private readonly CheckpointFolder? _folder;
    private readonly BackgroundWriter _writer = new();
    private readonly List<Request> _requests = [];
    private readonly System.Collections.Concurrent.ConcurrentQueue<string> _saved = new();
    private ModelState<TBatch>? _resuming;
    private (TrainingProgress, string?)? _lastCheckpoint;
    private bool _isFromFolder, _isAbrupt;
    private long _lastStep;

    public RunSaver(TrainLoop<TBatch> loop, bool usesFolder)
    {
        (_loop, _state, _lastStep) = (loop, new(loop), loop.Model.Progress.Step);
        loop.Memory.Dials ??= new(loop);
        _options = usesFolder ? loop.Checkpoints : null;
        _folder = _options is not null && World.Rank == 0 ? new CheckpointFolder(_options) : null;
    }

    public bool IsResumed { get; private set; }

    private IProcessGroup World => _loop.Model.World;

    private TrainingProgress Progress => _loop.Model.Progress;

    /// <summary>Before the run's start event: takes up the newest intact checkpoint, or else resets the callbacks.</summary>
    public void Open(bool hasRunBefore)
    {
        IsResumed = hasRunBefore;
        if (ModelState<TBatch>.FromMainRank(_loop.Model, new(), () => _folder?.ReadNewestIntact(ReadOwn)) is { } newest)
        {
            _isFromFolder = true;
            Take(newest);
            _folder?.SetDamagedAside();
        }

        if (!hasRunBefore || _resuming is not null)
            _state.Parts().Reset();
    }

    /// <summary>After the start event, in which callbacks may have initialised what the checkpoint knows better.</summary>
    public void FinishResuming()
    {
        using ModelState<TBatch>? saved = _resuming;
        _resuming = null;
        if (saved?.Run is not { } run)
            return;
        saved.Apply(keepsOptimizerObject: true);
        _state.LoadRecords(run, _isFromFolder);
        _state.LoadParts(run, saved.Options, saved.Path);
        _lastStep = Progress.Step;
        _loop.Context.Fire(LoopEvent.Resumed);
        if (!_isFromFolder)
            return;
        string? stopReason = run.Contains("stop_reason") ? run.GetString("stop_reason") : null;
        _lastCheckpoint = (Progress, stopReason);
        if (stopReason is null || _options!.ContinueStopped)
            return;
        Warn($"The run in {_options.Folder} had been stopped, and trains no further. To carry on, set Checkpoints.ContinueStopped.");
        _isAbrupt = run.Contains("stopped_at_once");
        _loop.Context.Stop(_isAbrupt ? throw new StopTrainingException(stopReason) : stopReason);
    }

    public void Save(string path, bool weightsOnly, Action? whenSaved)
    {
        if (World.Rank == 0 && !_loop.IsTrial)
            _requests.Add(new Request(Path.GetFullPath(path), weightsOnly, whenSaved));
    }

    public LoadResult Load(string path, LoadOptions options, bool isStarting)
    {
        if (!options.WeightsOnly && !isStarting)
            throw new InvalidOperationException("A whole run can be loaded only in OnTrainStart. Later, set WeightsOnly.");
        if (!options.WeightsOnly && _isFromFolder)
            throw new InvalidOperationException($"Cannot load {path}: the run has resumed from {_options!.Folder}, whose checkpoints would be mixed up with the new ones. Give Checkpoints another folder.");
        // A run that stopped abruptly may still owe the very file that is wanted.
        if (World.Any(_requests.Exists(request => request.Path == Path.GetFullPath(path)), "loading"))
            SaveRequested();
        AwaitWrites();
        ModelState<TBatch> saved = ModelState<TBatch>.FromMainRank(_loop.Model, options, () => ModelState<TBatch>.Read(_loop.Model, path, options))!;
        Take(saved);
        return saved.Result;
    }

    public void AfterStep()
    {
        bool isDue = Progress.Step != _lastStep && Progress.Step % _options?.EverySteps == 0;
        _lastStep = Progress.Step;
        SaveAndAgree(isDue);
    }

    public void AfterEpoch() => SaveAndAgree(withCheckpoint: Progress.Stage == EpochStage.Start && Progress.Epoch % _options?.EveryEpochs == 0);

    /// <summary>When training is over, before the test and before callbacks put their best weights in.</summary>
    public void AfterTraining(bool isAbrupt = false)
    {
        _isAbrupt |= isAbrupt;
        SaveRequested(withCheckpoint: true);
        AwaitWrites();
    }

    /// <summary>Before callbacks hear of the end, so that a mirror finds the last checkpoint.</summary>
    public void AfterFailure() => _writer.Finish();

    /// <summary>Makes the saves that callbacks still ask for, and waits for all of them.</summary>
    public void Flush()
    {
        SaveRequested();
        AwaitWrites();
        World.Barrier("the run's files");
    }

    public void Dispose()
    {
        _resuming?.Dispose();
        _writer.Dispose();
        _folder?.Dispose();
    }

    private ModelState<TBatch> ReadOwn(string path)
    {
        ModelState<TBatch> saved = ModelState<TBatch>.Read(_loop.Model, path, new());
        if (saved.Run is not null)
            return saved;
        saved.Dispose();
        throw new DamagedFileException(path, "it holds a model, but not the state of a run");
    }

    private void Take(ModelState<TBatch> saved)
    {
        if (saved.Run is not { } run)
        {
            using (saved)
                saved.Apply();
            return;
        }

        _resuming?.Dispose();
        _resuming = saved;
        _state.Check(run, saved.Path);
        saved.Apply();
        _state.LoadRecords(run, _isFromFolder);
        IsResumed = true;
    }

    // Only rank 0's callbacks hear of saved files, and the others must learn what they then ask for.
    private void SaveAndAgree(bool withCheckpoint)
    {
        SaveRequested(withCheckpoint);
        if (World.Size > 1)
            _loop.Context.Together(() => { }, nameof(ICallback<>.OnSaved));
    }

    private void SaveRequested(bool withCheckpoint = false)
    {
        _writer.ThrowIfFailed();
        AnnounceSaved();
        (TrainingProgress progress, string? stopReason) = (Progress, _loop.Context.StopReason);
        withCheckpoint &= _options is not null && _lastCheckpoint != (progress, stopReason);
        _lastCheckpoint = withCheckpoint ? (progress, stopReason) : _lastCheckpoint;
        bool weightsOnly = !World.Any(withCheckpoint || _requests.Exists(request => !request.WeightsOnly), "saving");
        if (weightsOnly && _requests.Count == 0)
            return;
        if (World.Rank > 0)
        {
            _state.SaveRanks(null);
            return;
        }

        List<Func<Snapshot, string>> writes = [.. _requests.Select(request => (Func<Snapshot, string>)request.Write)];
        _requests.Clear();
        // Waiting first means that only one snapshot is in memory.
        AwaitWrites();
        Snapshot snapshot = ModelState<TBatch>.Capture(_loop.Model, weightsOnly);
        if (!weightsOnly)
            _state.Save(snapshot.State.Section("run"), _isAbrupt);
        // Last, so that a checkpoint never speaks of files that are not there yet.
        if (withCheckpoint)
            writes.Add(taken => _folder!.Write(taken, progress.Step, isStopped: stopReason is not null));
        _writer.Write(snapshot, writes.ConvertAll(write => (Action<Snapshot>)(taken => _saved.Enqueue(write(taken)))));
    }

    private void AwaitWrites()
    {
        _writer.Wait();
        AnnounceSaved();
    }

    private void AnnounceSaved()
    {
        while (_saved.TryDequeue(out string? path))
            Array.ForEach(_loop.Context.Current.Audience.Members, callback => callback.OnSaved(_loop.Context, path));
    }

    private sealed record Request(string Path, bool WeightsOnly, Action? WhenSaved)
    {
        public string Write(Snapshot snapshot)
        {
            SnapshotWriter.Write(Path, snapshot.Weights, WeightsOnly ? null : snapshot.State);
            WhenSaved?.Invoke();
            return Path;
        }
    }
}
