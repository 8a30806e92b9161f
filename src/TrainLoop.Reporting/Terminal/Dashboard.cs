namespace TrainLoop.Reporting;

/// <summary>
/// Shows a run on the terminal, in place of the default progress bar: progress, time left, throughput, the latest and best values,
/// and a loss curve. Where output is redirected, it writes a plain line for each epoch. It honours <c>NO_COLOR</c>.
/// </summary>
/// <param name="writer">Where to write; by default, standard error.</param>
public sealed class Dashboard(TextWriter? writer = null) : Callback, IShowsProgress
{
    // A slow terminal gets fewer frames, rather than more than this share of the run's time.
    private const double MaxShareOfTime = 0.005;

    private readonly Forgiveness _forgiveness = new();
    private Status? _status;
    private Screen? _screen;
    private long _drawnAt;
    private (TimeSpan Last, TimeSpan Before) _costs;
    private bool _isInRun, _isBroken, _hasHeardBatch;

    /// <summary>Whether a frame is redrawn, rather than plain lines added. By default, only on a terminal.</summary>
    public bool Redraws { get; init; } = Screen.CanRedraw(writer);

    /// <summary>The series of the history to show; by default, all.</summary>
    public IReadOnlyList<string>? Names { get; init; }

    /// <summary>Whether the frame has the loss curve.</summary>
    public bool ShowsCurve { get; init; } = true;

    /// <summary>The least time between two updates; by default 0.25 seconds when redrawing, and 10 seconds otherwise.</summary>
    public TimeSpan? Interval { get; init; }

    /// <summary>The source of time, which a test can replace.</summary>
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging - 1;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.LocalMainRank;

    internal Func<(int Width, int Height)> Size { get; init; } = Screen.Size;

    private TimeSpan Pause => Interval ?? TimeSpan.FromSeconds(!Redraws ? 10 : Math.Clamp(Math.Min(_costs.Last.TotalSeconds, _costs.Before.TotalSeconds) / MaxShareOfTime, 0.25, 5));

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        bool matters = loopEvent is not (LoopEvent.Attached or LoopEvent.Preparing or (>= LoopEvent.BatchStart and <= LoopEvent.BackwardEnd));
        if (matters && !_isBroken && !run.IsQuiet && run.Phase != Phase.Predict && !run.Config.IsTrial)
            _isBroken = !_forgiveness.Try(this, () => Hear(run, loopEvent));
    }

    private void Hear(IRunContext run, LoopEvent loopEvent)
    {
        if (_status is null || _screen is null || loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart or LoopEvent.Resumed)
            (_status, _screen, _drawnAt) = (new(run, Clock, Names), new(writer ?? Console.Error), Clock.GetTimestamp());
        _isInRun |= loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart;
        switch (loopEvent)
        {
            case LoopEvent.EpochStart or LoopEvent.EvalStart:
                _status.Pace.StartPhase();
                break;
            case LoopEvent.StepStart or LoopEvent.EvalBatchStart when Redraws && !_screen.IsShown:
                Update(_status, _screen, run.BatchIndex, isDue: !_screen.HasFrame || IsDue());
                break;
            case LoopEvent.StepEnd when !_hasHeardBatch:
            case LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd:
                _status.CountBatch();
                if (IsDue())
                    Update(_status, _screen, run.BatchIndex + 1, isDue: true);
                break;
            // Callbacks print at these moments, and should find an empty screen below them.
            case LoopEvent.StepsDone or LoopEvent.EvalEnd or LoopEvent.Failed:
                _screen.Hide();
                _status.Pace.StartPhase();
                break;
            case LoopEvent.TrainEnd or LoopEvent.EvalRunEnd when Redraws:
                Compose(_status, _screen, 0);
                _screen.Show(isLast: true);
                break;
            case LoopEvent.EpochEnd when !Redraws || !_isInRun:
            case LoopEvent.TrainEnd or LoopEvent.EvalRunEnd:
                _screen.Write(_status.Summary() + (writer ?? Console.Error).NewLine);
                _drawnAt = Clock.GetTimestamp();
                break;
        }

        // A step can come without batch events, as on a rank that has no sample of it.
        _hasHeardBatch = loopEvent == LoopEvent.BatchEnd || (_hasHeardBatch && loopEvent != LoopEvent.StepEnd);
        if (loopEvent is LoopEvent.TrainEnd or LoopEvent.EvalRunEnd)
            (_status, _isInRun) = (null, false);
    }

    private bool IsDue() => Clock.GetElapsedTime(_drawnAt) >= Pause;

    private void Update(Status status, Screen screen, long batchesDone, bool isDue)
    {
        long start = Clock.GetTimestamp();
        if (Redraws && isDue)
            Compose(status, screen, batchesDone);
        if (Redraws)
            screen.Show();
        else
            screen.Write($"{status.Overall()}  {status.OfPhase(batchesDone)}{(writer ?? Console.Error).NewLine}");
        if (isDue)
            (_drawnAt, _costs) = (Clock.GetTimestamp(), (Clock.GetElapsedTime(start), _costs.Last));
    }

    private void Compose(Status status, Screen screen, long batchesDone)
    {
        // The last column would wrap on some terminals, and the cursor needs a line of its own.
        (int width, int height) = Size() is var size ? (Math.Max(size.Width - 1, 16), Math.Max(size.Height - 2, 1)) : default;
        screen.Compose(new DashboardView(width, height, screen.HasUnicode).Draw(status, batchesDone, ShowsCurve), width, height);
    }
}
