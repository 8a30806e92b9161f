namespace TrainLoop.Callbacks;

/// <summary>
/// Shows each phase's batches, rate, time left and running means. Loops have one by default when standard error is a terminal.
/// </summary>
/// <param name="writer">Where to write; by default, standard error.</param>
public sealed class ProgressBar(TextWriter? writer = null) : Callback, IShowsProgress
{
    private readonly Stack<Stretch> _stretches = new();
    private int _shown;
    private bool _broken;

    /// <summary>Whether one line is redrawn, rather than plain lines added. By default, only on a terminal.</summary>
    public bool Redraws { get; init; } = writer is null ? !Console.IsErrorRedirected
        : (writer == Console.Error && !Console.IsErrorRedirected) || (writer == Console.Out && !Console.IsOutputRedirected);

    /// <summary>The least time between two updates; by default 0.1 seconds when redrawing, and 10 seconds otherwise.</summary>
    public TimeSpan? Interval { get; init; }

    /// <summary>Whether to write nothing.</summary>
    public bool Quiet { get; init; }

    /// <summary>The source of time, which a test can replace.</summary>
    public TimeProvider Clock { get; init; } = TimeProvider.System;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging - 1;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.LocalMainRank;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (Quiet || _broken || run.IsQuiet || run.Phase == Phase.Predict)
            return;
        switch (loopEvent)
        {
            // A run that carries on in the middle of an epoch has no EpochStart.
            case LoopEvent.StepStart when _stretches.Count == 0:
            case LoopEvent.EvalStart:
                _stretches.Push(new Stretch(Clock.GetTimestamp()));
                break;
            case LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd when _stretches.TryPeek(out Stretch? stretch):
                (stretch.Heard, stretch.Done) = (stretch.Heard + 1, run.BatchIndex + 1);
                if (Clock.GetElapsedTime(stretch.Drawn) >= (Interval ?? TimeSpan.FromSeconds(Redraws ? 0.1 : 10)))
                    Draw(run, stretch, isOver: false);
                break;
            case LoopEvent.StepsDone or LoopEvent.EvalEnd when _stretches.TryPop(out Stretch? stretch):
                Draw(run, stretch, isOver: true);
                break;
            case LoopEvent.TrainEnd or LoopEvent.EvalRunEnd:
                _stretches.Clear();
                if (_shown > 0)
                    Write(Environment.NewLine);
                _shown = 0;
                break;
        }
    }

    private void Draw(IRunContext run, Stretch stretch, bool isOver)
    {
        stretch.Drawn = Clock.GetTimestamp();
        double seconds = Clock.GetElapsedTime(stretch.Started, stretch.Drawn).TotalSeconds, rate = seconds > 0 ? stretch.Heard / seconds : 0;
        string batches = run.BatchCount is { } total ? Invariant($"{Bar(stretch.Done, total)}{stretch.Done}/{total}") : Invariant($"{stretch.Done}");
        string time = !isOver && run.BatchCount is { } count && rate > 0 ? $"{Display.Duration((count - stretch.Done) / rate)} left" : Display.Duration(seconds);
        string epoch = run.Config.IsTraining ? $"{Display.Epoch(run.Epoch, run.Config.TotalEpochs)}  " : "";
        string line = Invariant($"{epoch}{run.Split.Prefix(),-5}  {batches}  {rate:F1}/s  {time}  {Display.Values(run.RunningMeans)}").TrimEnd();
        // A line that wraps could not be redrawn.
        if (Redraws && !isOver && writer is null && !Console.IsErrorRedirected && Console.WindowWidth is > 20 and int width && line.Length >= width)
            line = line[..(width - 1)];
        Write(Redraws ? $"\r{line.PadRight(_shown)}{(isOver ? Environment.NewLine : "")}" : line + Environment.NewLine);
        _shown = Redraws && !isOver ? line.Length : 0;
    }

    private string Bar(long done, long total) => Redraws ? $"[{new string('#', (int)(10 * Math.Min(done, total) / Math.Max(total, 1))),-10}] " : "";

    private void Write(string text)
    {
        try
        {
            TextWriter target = writer ?? Console.Error;
            target.Write(text);
            target.Flush();
        }
        catch (IOException)
        {
            // A closed terminal is no reason to lose the run.
            _broken = true;
        }
    }

    private sealed class Stretch(long started)
    {
        public long Started { get; } = started;

        public long Drawn { get; set; } = started;

        public long Heard { get; set; }

        public long Done { get; set; }
    }
}
