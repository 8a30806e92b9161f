using TrainLoop.Storage;

namespace TrainLoop.Callbacks;

/// <summary>
/// Copies a run's checkpoint folder and its <see cref="Experiment"/>'s folder to a store, in the background and after the local files
/// are safe. A run whose store has a later checkpoint than its folder fetches that first, and so resumes on an empty machine.
/// </summary>
/// <param name="store">A place of this run's own.</param>
public sealed class Mirror(IArtifactStore store) : Callback, INeedsTrainingRun
{
    private readonly IArtifactStore _store = store ?? throw new ArgumentNullException(nameof(store));
    private Courier? _courier;
    private MirrorSession? _session;
    private Outbox<bool>? _outbox;
    private bool _isPrepared, _hasWarned;

    /// <summary>More files or folders to mirror, such as a log file or a saver's own folder.</summary>
    public IList<string> Paths { get; init; } = [];

    /// <summary>Time-outs, retries, and whether a failure ends the run.</summary>
    public DeliveryOptions Delivery { get; init => field = value ?? throw new ArgumentNullException(nameof(Delivery)); } = new();

    /// <summary>The first thing that went wrong in the latest run; null if all was delivered.</summary>
    public string? Failure => _courier?.Failure;

    /// <summary>After all that writes files.</summary>
    public override int Order => CallbackOrder.External + 1000;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public override void OnPreparing(IRunContext run)
    {
        Open(run);
        if (_session?.Layout.Checkpoints is not null)
        {
            _courier!.Consequence = "The run starts from its own folder, although the store may have a later checkpoint; Delivery.Strict would refuse that.";
            _courier.Run(_session.RestoreAsync, isEnding: false);
            _courier.Consequence = null;
        }

        if (_session?.Conflict is { } conflict)
            throw new InvalidOperationException(conflict);
        _courier?.ThrowIfStrict();
        _isPrepared = true;
    }

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        if (!_isPrepared)
            Open(run);
        _isPrepared = false;
        if (_session is not { } session)
            return;
        DateTimeOffset startTime = run.Config.StartTime;
        _outbox = new(_courier!, (changes, stop) => changes.Count > 0 ? session.SyncAsync(startTime, stop) : Task.CompletedTask);
        NoteChange();
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => NoteChange();

    /// <inheritdoc/>
    public override void OnSaved(IRunContext run, string path)
    {
        if (_session is null)
            return;
        if (_session.Layout.KeyOf(path) is null && !_hasWarned)
        {
            _hasWarned = true;
            Warn($"{path} is outside the folders that are mirrored, so another machine would resume without it. Add its folder to the Mirror's Paths.");
        }

        // What callbacks save at the run's end is written after it.
        if (_outbox is null && run.Outcome is not null && run.Config.StartTime is var startTime)
            _courier!.Run(stop => _session.SyncAsync(startTime, stop), isEnding: true);
        NoteChange();
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        _outbox?.Post(true, weight: 0);
        _outbox?.Close();
        _outbox = null;
        _courier?.ThrowIfStrict();
    }

    private void Open(IRunContext run)
    {
        (_courier, _session, _hasWarned) = (null, null, false);
        if (!run.IsMainRank || run.Config.IsTrial)
            return;
        var layout = new MirrorLayout(run, Paths);
        if (_store is FolderStore { Folder: var folder } && layout.Contains(folder))
            throw new InvalidOperationException($"The Mirror's store {folder} lies inside a folder that is mirrored, and would be copied into itself. Put it elsewhere.");
        _session = new(_store, layout, _courier = new(Name, Delivery));
    }

    private void NoteChange()
    {
        _outbox?.Post(true, weight: 0);
        _courier?.ThrowIfStrict();
    }
}
