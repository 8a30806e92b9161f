namespace TrainLoop.Callbacks;

/// <summary>
/// A callback that follows one series of the history, and knows its best value. It looks after each validation and each epoch,
/// and does nothing when there is no new value.
/// </summary>
/// <param name="monitor">A name in the history. One without a prefix means validation's, or training's if there is no validation.</param>
public abstract class MonitorCallback(string monitor) : Callback, IStatefulCallback, INeedsTrainingRun
{
    private string[] _candidates = [];
    private int _seen;
    private bool _higherIsBetter, _hasWarned;

    /// <summary>The name that was given.</summary>
    public string Monitor { get; } = string.IsNullOrWhiteSpace(monitor) ? throw new ArgumentException("Name a series of the history, such as val/loss.", nameof(monitor)) : monitor;

    /// <summary>Which way is better; by default, what the loop's metric or loss says. It is never guessed from the name.</summary>
    public bool? HigherIsBetter { get; init; }

    /// <summary>A value is an improvement only if it is better than the best by more than this.</summary>
    public double MinDelta { get; init => field = Require.NotNegative(value, nameof(MinDelta)); }

    /// <summary>Computes the value at each epoch's end, in place of reading it. Needs <see cref="HigherIsBetter"/>.</summary>
    public Func<History, double>? Score { get; init; }

    /// <inheritdoc/>
    public bool ResetOnNewRun { get; init; } = true;

    /// <summary>The best value so far, with its epoch and step; null until there is one. NaN never is.</summary>
    public HistoryEntry? Best { get; private set; }

    /// <inheritdoc/>
    public sealed override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        switch (loopEvent)
        {
            case LoopEvent.TrainStart:
                Start(run);
                break;
            case LoopEvent.EvalEnd when run.Phase == Phase.Validation && Score is null:
            case LoopEvent.EpochEnd:
                Look(run, loopEvent);
                break;
            case LoopEvent.TrainEnd when _hasWarned && run.Outcome == RunOutcome.Completed && Find(run.History) is null:
                throw Unknown(run);
        }
    }

    /// <inheritdoc/>
    public virtual void Reset() => (Best, _seen) = (null, 0);

    /// <inheritdoc/>
    public virtual void SaveState(StateBag state)
    {
        state.Set("monitor", Monitor);
        state.Set("seen", _seen);
        if (Best is { } best)
            state.SetDoubles("best", [best.Value, best.Epoch, best.Step]);
    }

    /// <inheritdoc/>
    public virtual void LoadState(StateBag state)
    {
        if (state.GetString("monitor") != Monitor)
            throw new InvalidOperationException($"{Name} followed '{state.GetString("monitor")}' in the saved run, and now follows '{Monitor}'. Restore that to resume, or start a new run in another folder.");
        _seen = state.GetInt32("seen");
        Best = state.Contains("best") && state.GetDoubles("best") is [var value, var epoch, var step] ? new HistoryEntry(Monitor, (int)epoch, (long)step, value) : null;
    }

    /// <summary>Hears each new value, after <see cref="Best"/> has taken it into account.</summary>
    protected abstract void OnValue(IRunContext run, double value, bool isBest);

    /// <summary>Whether a value beats another by more than <see cref="MinDelta"/>.</summary>
    protected bool IsBetter(double value, double other) => _higherIsBetter ? value > other + MinDelta : value < other - MinDelta;

    // Case and punctuation do not matter, so that Acc@5 is found as acc_5.
    private static string Loose(string name) => string.Concat(name.Select(letter => char.IsLetterOrDigit(letter) ? char.ToUpperInvariant(letter) : '_'));

    private void Start(IRunContext run)
    {
        IReadOnlyDictionary<string, bool> declared = run.Directions;
        bool validates = declared.Keys.Any(name => name.StartsWith("val/", StringComparison.Ordinal));
        _candidates = [Monitor, $"{(validates ? "val" : "train")}/{Monitor}"];
        string? known = Score is null ? Match(declared.Keys) : null;
        _higherIsBetter = HigherIsBetter ?? (known is not null ? declared[known] : throw new InvalidOperationException(Score is null
            ? $"{Name} follows '{Monitor}', but the loop records only {Quoted(declared.Keys)}. "
                + (!validates && Monitor.StartsWith("val/", StringComparison.Ordinal) ? "Give the loop a Validation, or follow a train/ value." : "Correct the name or, if a callback logs it, set HigherIsBetter.")
            : $"{Name} has a Score, and cannot know which way is better. Set HigherIsBetter."));
        (_hasWarned, _seen) = (false, run.IsResumed ? _seen : 0);
    }

    private string? Match(IEnumerable<string> names) =>
        _candidates.FirstOrDefault(names.Contains) ?? _candidates.Select(wanted => names.FirstOrDefault(name => Loose(name) == Loose(wanted))).FirstOrDefault(name => name is not null);

    private string? Find(History history) => Match(history.Names);

    private void Look(IRunContext run, LoopEvent loopEvent)
    {
        // Single epochs that the caller drives have no start event.
        if (_candidates.Length == 0)
            Start(run);
        // What a stop has cut short is no fair measure.
        if (run.IsCutByStop())
        {
            _seen = Find(run.History) is { } cut ? run.History.TimesRecorded(cut) : _seen;
        }
        else if (Score is not null)
        {
            Take(run, Score(run.History));
        }
        else if (Find(run.History) is not { } name)
        {
            if (loopEvent == LoopEvent.EpochEnd)
                Miss(run);
        }
        else if (run.History.TimesRecorded(name) is var count && count > _seen)
        {
            _seen = count;
            Take(run, run.History.Latest(name));
        }
    }

    private void Miss(IRunContext run)
    {
        string prefix = Monitor.Split('/')[0];
        if (Match(run.Directions.Keys) is not null)
            return;
        if (prefix is "train" or "val" && run.History.Scope(prefix).Names.Count > 0 && !run.MayRecordLater())
            throw Unknown(run);
        // A callback may log it only now and then.
        if (!_hasWarned)
            Warn($"{Name} follows '{Monitor}', which has not been recorded yet.");
        _hasWarned = true;
    }

    private KeyNotFoundException Unknown(IRunContext run) => new($"{Name} follows '{Monitor}', but the history has only {Quoted(run.History.Names)}. Correct the name.");

    private void Take(IRunContext run, double value)
    {
        bool isBest = Best is { } best ? IsBetter(value, best.Value) : !double.IsNaN(value);
        if (isBest)
            Best = new HistoryEntry(Monitor, run.Epoch, run.Progress.Step, value);
        OnValue(run, value, isBest);
    }
}
