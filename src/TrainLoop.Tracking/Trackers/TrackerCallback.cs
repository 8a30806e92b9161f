namespace TrainLoop.Tracking;

/// <summary>
/// Sends a run to an <see cref="IExperimentTracker"/>: its settings, every value of its history, single steps' losses, media and
/// files. Derive from it to reach a service of your own.
/// </summary>
public abstract class TrackerCallback : ServiceCallback, IStatefulCallback, IHandle<MediaItem>, IHandle<Histogram>
{
    private const int MostEarlyMedia = 1000;
    private const string LossName = TrackedValue.StepPrefix + "loss", RateName = TrackedValue.StepPrefix + "learning_rate";

    private readonly HistoryCursor _cursor = new();
    private readonly List<MediaItem> _media = [];
    private SamplePredictions? _samples;
    private IExperimentTracker? _tracker;
    private TrackerSession? _session;
    private (string Key, string Id)? _known;
    private string? _key;

    /// <summary>Labels for the run.</summary>
    public IList<string> Tags { get; init; } = [];

    /// <summary>A longer text about the run.</summary>
    public string? Notes { get; init; }

    /// <summary>Sends the losses and the learning rate of every n-th step, 10 by default; null for none.</summary>
    public long? EverySteps { get; init => field = value is { } steps ? Require.Positive(steps, nameof(EverySteps)) : null; } = 10;

    /// <summary>Whether a run that completes or is stopped sends its final weights, as <c>model/model.safetensors</c>.</summary>
    public bool LogModel { get; init; }

    /// <summary>The folder that the weights are sent to; <c>model</c> by default.</summary>
    public string ModelName { get; init => field = OutputPaths.PlainName(value, nameof(ModelName)); } = "model";

    /// <summary>Whether to send the source.zip that an <see cref="Experiment"/> with source folders makes.</summary>
    public bool LogSource { get; init; }

    /// <summary>A file, or a folder to be zipped, that is sent when the run first starts; by default, none.</summary>
    public string? DatasetPath { get; init; }

    /// <summary>How many samples of each validation are sent with their predictions.</summary>
    public int Predictions { get; init => field = (int)Require.NotNegative(value, nameof(Predictions)); }

    /// <summary>Chooses those samples; 12345 by default.</summary>
    public int PredictionSeed { get; init; } = SamplePredictions.DefaultSeed;

    /// <summary>The latest run's id in the service; null until that has answered.</summary>
    public string? RemoteId => _session?.Id;

    /// <summary>The id of an existing run that the caller or the environment named.</summary>
    private protected virtual string? GivenId => null;

    private protected virtual IEnumerable<string> GivenTags => [];

    private protected virtual string? GivenNotes => null;

    /// <summary>A second tracker that hears all that this one does, and first, so that it is complete whatever the service does.</summary>
    private protected virtual TrackerCallback? LocalCopy => null;

    /// <inheritdoc/>
    public sealed override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        LocalCopy?.OnEvent(run, loopEvent);
        if (loopEvent == LoopEvent.TrainStart)
            Prepare(run);
        // All ranks take part in choosing samples.
        if (_samples?.Hear(run, loopEvent) is { Count: > 0 } shown && _tracker is not null)
            _media.AddRange(shown);
        // A resumed run gets its saved id only after its start event.
        if (_tracker is null || (loopEvent == LoopEvent.TrainStart && run.IsResumed))
            return;
        TrackerSession session = _session ??= Start(run, _tracker);
        if (loopEvent == LoopEvent.StepEnd && run.Progress.Step % EverySteps == 0 && run.Result.Stepped)
            session.Post(StepValues(run), isExpendable: true);
        if (loopEvent is LoopEvent.StepEnd or LoopEvent.StepsDone or LoopEvent.EvalEnd or LoopEvent.EpochEnd or LoopEvent.TrainEnd)
            PostNews(run, session);
        if (loopEvent == LoopEvent.TrainEnd)
            Finish(run, session);
        if (loopEvent is LoopEvent.StepEnd or LoopEvent.EpochEnd or LoopEvent.TrainEnd)
            Courier!.ThrowIfStrict();
    }

    /// <inheritdoc/>
    public void Handle(IRunContext run, MediaItem payload)
    {
        LocalCopy?.Handle(run, payload);
        // Before the start, it may come from a callback that heard the start first.
        if (_tracker is not null || _media.Count < MostEarlyMedia)
            _media.Add(payload with { Content = payload.Content.ToArray() });
    }

    /// <inheritdoc/>
    public void Handle(IRunContext run, Histogram payload)
    {
        LocalCopy?.Handle(run, payload);
        if (_tracker is not null)
            _session?.Post(payload with { Counts = [.. payload.Counts] }, run.Progress.Step);
    }

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        if (Known is not (string key, string id))
            return;
        state.Set("key", key);
        state.Set("id", id);
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state) => _known = state.Contains("id") ? (state.GetString("key"), state.GetString("id")) : _known;

    /// <summary>Does nothing: a saved id is used only by the run that it belongs to.</summary>
    public void Reset()
    {
    }

    /// <summary>Called on the main rank when a run starts. It should not talk to the service yet.</summary>
    /// <returns>The tracker for this run, or null to send nothing.</returns>
    protected abstract IExperimentTracker? CreateTracker(IRunContext run);

    private (string Key, string Id)? Known => _session?.Id is { } id ? (_key!, id) : _known;

    private static TrackedValue[] StepValues(IRunContext run)
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        OrderedDictionary<string, double> values = [];
        foreach ((string key, LossValue loss) in run.Result.Losses)
        {
            values[TrackedValue.StepPrefix + key] = loss.Raw;
            if (loss.Weight != 1)
                values[$"{TrackedValue.StepPrefix}{key}_weighted"] = loss.Weight * loss.Raw;
        }

        (values[LossName], values[RateName]) = (run.Result.Loss, run.Optimizer.Groups[0].LearningRate);
        return [.. values.Select(value => new TrackedValue(value.Key, value.Value, run.Progress.Step, run.Epoch, now))];
    }

    private static TrackedValue[] Tracked(HistoryEntry[] entries)
    {
        DateTimeOffset now = DateTimeOffset.UtcNow;
        return Array.ConvertAll(entries, entry => new TrackedValue(entry.Name, entry.Value, entry.Step, entry.Epoch, now));
    }

    private void Prepare(IRunContext run)
    {
        if (DatasetPath is not null && !Path.Exists(DatasetPath))
            throw new FileNotFoundException($"{Name} cannot send {Path.GetFullPath(DatasetPath)}, which does not exist. Correct DatasetPath.", DatasetPath);
        (_known, _session, _tracker) = (Known, null, null);
        _samples = run.Config.IsTrial ? null : new(Predictions, PredictionSeed);
        _tracker = Sends(run) ? CreateTracker(run) : null;
        _cursor.SkipAll(run.History);
        if (_tracker is null)
            _media.Clear();
    }

    private TrackerSession Start(IRunContext run, IExperimentTracker tracker)
    {
        RunDescription described = Describe(run) with { Tags = [.. Tags.Concat(GivenTags).Distinct()], Notes = Notes ?? GivenNotes, IsResumed = run.IsResumed };
        _key = described.Key;
        // A run that branches off another's checkpoint has that one's state, but a key of its own.
        var session = new TrackerSession(tracker, described with { Id = _known?.Key == _key ? _known?.Id : GivenId }, NewCourier());
        if (run.IsResumed)
        {
            session.PostPast(Past(run));
            if (_known?.Key == _key)
                return session;
        }

        if (DatasetPath is not null)
            RunFiles.PostDataset(session, Path.GetFullPath(DatasetPath));
        if (LogSource && run.FindCallback<Experiment>() is { SourceFolders.Count: > 0 } experiment && experiment.PathOf(run, "source.zip") is var source && File.Exists(source))
            session.PostFile("source.zip", () => WatchedStream.OpenShared(source));
        return session;
    }

    private TrackedValue[] Past(IRunContext run)
    {
        HistoryEntry[] entries = [.. run.History.Journal.Take(_cursor.Position)];
        long? stepsPerEpoch = (run.Config.BatchesPerEpoch + run.Config.Accumulate - 1) / run.Config.Accumulate;
        IEnumerable<HistoryEntry> steps = run.History.Steps.Where(step => step.Step % EverySteps == 0).SelectMany(step =>
        {
            int epoch = stepsPerEpoch > 0 ? (int)((step.Step - 1) / stepsPerEpoch) : run.Epoch;
            return new HistoryEntry[] { new(LossName, epoch, step.Step, step.Loss), new(RateName, epoch, step.Step, step.LearningRate) };
        });
        return Tracked([.. steps.Concat(entries).OrderBy(entry => entry.Step)]);
    }

    private void PostNews(IRunContext run, TrackerSession session)
    {
        if (_cursor.Take(run.History) is [_, ..] entries)
            session.Post(Tracked(entries));
        if (_media.Count == 0)
            return;
        foreach (IGrouping<(string, string), MediaItem> alike in _media.GroupBy(item => (item.Name, item.ContentType)))
            session.Post([.. alike], run.Progress.Step);
        _media.Clear();
    }

    private void Finish(IRunContext run, TrackerSession session)
    {
        (_tracker, _samples) = (null, null);
        using IDisposable? model = LogModel && run.Outcome is RunOutcome.Completed or RunOutcome.Stopped ? RunFiles.PostModel(session, run.Model, ModelName, Courier!) : null;
        session.Finish(run.Outcome ?? RunOutcome.Completed);
    }
}
