using System.Diagnostics;
using System.Text;
using TrainLoop.Inspection;

namespace TrainLoop.Reporting;

/// <summary>
/// Writes event files for TensorBoard, on the axis of optimizer steps: the history under its own names, each step's loss and
/// rate under <c>step/</c>, settings, a model summary, sample predictions, and the media and histograms that callbacks raise.
/// </summary>
/// <param name="folder">The run's folder; by default tensorboard, in the run's <see cref="Experiment"/> if it has one.</param>
public sealed class TensorBoardLogger(string? folder = null) : Callback, IStatefulCallback, IHandle<MediaItem>, IHandle<Histogram>, INeedsTrainingRun
{
    private const string DefaultFolder = "tensorboard";
    private const int FlushBytes = 1 << 20;
    private static readonly TimeSpan FlushInterval = TimeSpan.FromSeconds(5);

    private readonly Forgiveness _forgiveness = new();
    private readonly StepWriter _writer = new();
    private SamplePredictions? _samples;
    private Func<string>? _locate;
    private long _flushedAt;
    private int _cursor;
    private bool _isDescribed, _isInRun;

    /// <summary>Logs the loss and rate of every n-th step; null for none.</summary>
    public long? EverySteps { get; init => field = value is { } steps ? Require.Positive(steps, nameof(EverySteps)) : null; } = 1;

    /// <summary>How many samples of each validation are shown with their predictions. They are the same in every run.</summary>
    public int Predictions { get; init => field = (int)Require.NotNegative(value, nameof(Predictions)); } = 9;

    /// <summary>The names of the classes, for those samples.</summary>
    public IReadOnlyList<string>? Classes { get; init; }

    /// <summary>Values of your own to log beside the loop's settings and an <see cref="Experiment"/>'s. Secrets are left out as there.</summary>
    public IDictionary<string, object?> Hyperparameters { get; init; } = new Dictionary<string, object?>();

    /// <summary>
    /// Whether the <see cref="ModelSummary"/> has output shapes. They take one extra forward pass in evaluation mode after the first
    /// step, so switch this off for a model that carries state from one pass to the next.
    /// </summary>
    public bool FindsShapes { get; init; } = true;

    /// <summary>Where the files go; with an experiment, known from the run's start on.</summary>
    public string Folder => _locate?.Invoke() ?? folder ?? DefaultFolder;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.External - 1;

    /// <summary>Writes vectors for TensorBoard's projector, in place of earlier ones with that name.</summary>
    /// <param name="name">A name without slashes.</param>
    /// <param name="vectors">Of shape [items, dimensions].</param>
    /// <param name="labels">One for each item; by default, their positions.</param>
    public void WriteEmbedding(string name, Tensor vectors, IEnumerable<string>? labels = null) => Projector.Write(Folder, name, vectors, labels);

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.Attached or LoopEvent.Preparing || run.Config.IsTrial)
            return;
        // All ranks choose the samples; one writes.
        IReadOnlyList<MediaItem> samples = (_samples ??= new(Predictions, classes: Classes)).Hear(run, loopEvent);
        foreach (MediaItem item in samples)
            Handle(run, item);
        if (!run.IsMainRank)
            return;
        if (loopEvent == LoopEvent.TrainStart)
            Start(run);
        else if (loopEvent is LoopEvent.StepEnd or LoopEvent.StepsDone or LoopEvent.EvalEnd or LoopEvent.EpochEnd or LoopEvent.TrainEnd)
            Write(run, () => Log(run, loopEvent));
    }

    /// <inheritdoc/>
    public void Handle(IRunContext run, Histogram payload) => Write(run, () => _writer.Add(run.Progress.Step, Summaries.Of(payload)));

    /// <inheritdoc/>
    public void Handle(IRunContext run, MediaItem payload) => Write(run, () =>
    {
        long step = run.Progress.Step;
        string tag = payload.Name;
        for (int number = 2; _writer.Holds(step, tag); number++)
            tag = Invariant($"{payload.Name}/{number}");
        _writer.Add(step, payload.ContentType switch
        {
            MediaItem.Png => Summaries.Image(tag, payload.Content.Span),
            MediaItem.Svg => Summaries.Verbatim(tag, SaveBeside(tag, step, payload)),
            _ => Summaries.Verbatim(tag, Encoding.UTF8.GetString(payload.Content.Span)),
        });
        if (payload.Note is not null)
            _writer.Add(step, Summaries.Verbatim($"{tag}/note", payload.Note));
    });

    /// <inheritdoc/>
    public void Reset()
    {
        _writer.Restart(0);
        (_cursor, _isDescribed) = (0, false);
    }

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        // A run that resumes from this checkpoint will not log the earlier steps again.
        _forgiveness.Try(this, _writer.Flush);
        _writer.SaveState(state);
        state.Set("cursor", _cursor);
        state.Set("described", _isDescribed);
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state)
    {
        _writer.LoadState(state);
        (_cursor, _isDescribed) = (state.GetInt32("cursor"), state.GetBoolean("described"));
    }

    private void Start(IRunContext run)
    {
        (_isInRun, _locate) = (true, null);
        Locate(run);
        // What is wrong with the path should show now.
        if (folder is not null)
            DurableFile.PrepareFolder(folder);
        // Another loop has trained the model so far, and may have logged here.
        if (!run.IsResumed && run.Progress.Step > 0)
            _writer.Restart(run.Progress.Step + 1);
    }

    private void Locate(IRunContext run) => _writer.Folder = _locate ??= () => folder ?? run.FindCallback<Experiment>()?.PathOf(run, DefaultFolder) ?? DefaultFolder;

    private void Write(IRunContext run, Action write)
    {
        if (!run.IsMainRank || run.Config.IsTrial)
            return;
        Locate(run);
        _forgiveness.Try(this, write);
    }

    private void Log(IRunContext run, LoopEvent loopEvent)
    {
        for (IReadOnlyList<HistoryEntry> entries = run.History.Journal; _cursor < entries.Count; _cursor++)
            _writer.Add(entries[_cursor].Step, Summaries.Number(entries[_cursor].Name, entries[_cursor].Value));
        if (loopEvent == LoopEvent.StepEnd && !run.IsCutShort)
            LogStep(run, run.Progress.Step);
        _isInRun &= loopEvent != LoopEvent.TrainEnd;
        // An epoch that the caller drives may be the last.
        if (!_isInRun && loopEvent is LoopEvent.EpochEnd or LoopEvent.TrainEnd)
        {
            _writer.Close();
        }
        else if (Stopwatch.GetElapsedTime(_flushedAt) >= FlushInterval || (_writer.UnwrittenBytes >= FlushBytes && loopEvent != LoopEvent.StepEnd))
        {
            _flushedAt = Stopwatch.GetTimestamp();
            _writer.Flush();
        }
    }

    private void LogStep(IRunContext run, long step)
    {
        if (step % EverySteps == 0)
        {
            _writer.Add(step, Summaries.Number("step/loss", run.Result.Loss));
            if (run.RunningMeans.TryGetValue(LossTotals.TotalName, out double mean))
                _writer.Add(step, Summaries.Number("step/running_loss", mean));
            if (run.History.Steps is [.., var latest])
                _writer.Add(step, Summaries.Number("step/learning_rate", latest.LearningRate));
        }

        if (_isDescribed)
            return;
        _isDescribed = true;
        _writer.Add(step, Summaries.Hyperparameters(run.Settings(Hyperparameters)));
        _writer.Add(step, Summaries.Verbatim("model", $"{Summarize(run)}"));
    }

    private ModelSummary Summarize(IRunContext run)
    {
        try
        {
            if (FindsShapes && run.Batch is { Count: > 0 } batch)
                return ModelSummary.Of(run, batch);
        }
        catch (NotSupportedException)
        {
            // This kind of run has no extra forward pass.
        }

        return ModelSummary.Of(run.Model, () => { });
    }

    // TensorBoard shows no SVG.
    private string SaveBeside(string tag, long step, MediaItem figure)
    {
        string path = Invariant($"figures/{FileNames.For(tag)}_{step}.svg");
        DurableFile.Write(Path.Combine(Folder, path), file => file.Write(figure.Content.Span));
        return path;
    }
}
