namespace TrainLoop;

/// <summary>Why a run ended.</summary>
public enum RunOutcome
{
    /// <summary>It reached its length.</summary>
    Completed,

    /// <summary>A callback stopped it.</summary>
    Stopped,

    /// <summary>It was interrupted between two steps, and can carry on from there.</summary>
    Cancelled,

    /// <summary>An exception ended it. Only callbacks see this; the caller gets the exception.</summary>
    Failed,
}

/// <summary>What a run gives back.</summary>
public sealed class TrainResult
{
    internal TrainResult(RunOutcome outcome, string? stopReason, History history, TrainingProgress progress)
    {
        (Outcome, StopReason, History, Progress) = (outcome, stopReason, history, progress);
        (Train, Validation, Test) = (Last(Split.Train), Last(Split.Validation), Last(Split.Test));
    }

    /// <summary>Why the run ended.</summary>
    public RunOutcome Outcome { get; }

    /// <summary>The reason that a callback gave for stopping.</summary>
    public string? StopReason { get; }

    /// <summary>Everything that the loop has recorded.</summary>
    public History History { get; }

    /// <summary>How far training came.</summary>
    public TrainingProgress Progress { get; }

    /// <summary>The latest <c>train/</c> values, by their keys.</summary>
    public IReadOnlyDictionary<string, double> Train { get; }

    /// <summary>The latest <c>val/</c> values, by their keys.</summary>
    public IReadOnlyDictionary<string, double> Validation { get; }

    /// <summary>The latest <c>test/</c> values, by their keys.</summary>
    public IReadOnlyDictionary<string, double> Test { get; }

    /// <summary>False if the run ended while preparing, and so has not even taken up its checkpoint.</summary>
    internal bool HasStarted { get; init; } = true;

    /// <summary>How and where the run ended, and a line of the latest values for each split that has any.</summary>
    public override string ToString()
    {
        string ending = Invariant($"{Outcome} at step {Progress.Step}{(StopReason is null ? "." : $": {Printable(StopReason)}")}");
        (Split Split, IReadOnlyDictionary<string, double> Values)[] splits = [(Split.Train, Train), (Split.Validation, Validation), (Split.Test, Test)];
        return string.Join(Environment.NewLine, splits.Where(line => line.Values.Count > 0).Select(line => $"{line.Split.Prefix(),-5}  {line.Values}").Prepend(ending));
    }

    private KeyedValues Last(Split split)
    {
        History scope = History.Scope(split.Prefix());
        return new(scope.Names.Select(name => KeyValuePair.Create(name, scope.Latest(name))));
    }
}
