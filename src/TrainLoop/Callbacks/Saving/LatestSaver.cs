namespace TrainLoop.Callbacks;

/// <summary>Saves the run at regular times, under names of your choice. To resume by itself, a run uses <see cref="CheckpointOptions"/>.</summary>
/// <param name="folder">By default, that of the run's <see cref="Experiment"/>.</param>
/// <param name="name">
/// The files' name without ending. It may hold {start_time}, {epoch} and {step}, with .NET formats, as in <c>m_{epoch:D4}</c>.
/// </param>
public sealed class LatestSaver(string? folder = null, string name = "model_{start_time}") : Callback, IStatefulCallback, INeedsTrainingRun
{
    private readonly SaverFolder _folder = new(nameof(LatestSaver), folder);
    private readonly NameTemplate _template = new(name);
    private List<string> _written = [];

    /// <summary>When to save; with <see cref="Every.Never"/>, only when the run ends.</summary>
    public Every Every { get; init; } = Every.Epochs();

    /// <summary>Saves only when this holds too.</summary>
    public Func<IRunContext, bool>? When { get; init; }

    /// <summary>How many of its own files the saver keeps; by default, all.</summary>
    public int? KeepLast { get; init => field = value is { } count ? (int)Require.Positive(count, nameof(KeepLast)) : null; }

    /// <summary>Whether to leave out the optimizer and the rest of the run.</summary>
    public bool WeightsOnly { get; init; }

    /// <summary>The last file that was asked for, if any.</summary>
    public string? LatestPath => _written.Count > 0 ? _folder.PathOf(_written[^1]) : null;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Checkpoint;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => _folder.Open(run);

    /// <inheritdoc/>
    public override void OnUpdateEnd(IRunContext run) => SaveIf(run, Every.IsDue(ScheduleUnit.Step, run.Progress.Step));

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => SaveIf(run, Every.IsDue(ScheduleUnit.Epoch, run.Epoch + 1) && !run.IsCutByStop());

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run) => SaveIf(run, Every == Every.Never && run.Outcome != RunOutcome.Failed);

    /// <inheritdoc/>
    public void Reset() => _written = [];

    /// <inheritdoc/>
    public void SaveState(StateBag state) => state.SetNames(_written);

    /// <inheritdoc/>
    public void LoadState(StateBag state) => _written = [.. state.GetNames()];

    private void SaveIf(IRunContext run, bool isDue)
    {
        if (!isDue || When?.Invoke(run) == false)
            return;
        string file = _template.Fill(run);
        _written = [.. _written.Where(other => other != file), file];
        _folder.Save(run, file, WeightsOnly, _written.SkipLast(KeepLast ?? int.MaxValue));
        _written = [.. _written.TakeLast(KeepLast ?? 1)];
    }
}
