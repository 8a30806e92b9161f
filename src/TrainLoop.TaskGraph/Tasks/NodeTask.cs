namespace TrainLoop.TaskGraph;

/// <summary>A task that runs the nodes of some tags, for a number of epochs or of steps.</summary>
public sealed class NodeTask : GraphTask
{
    internal NodeTask(long count, bool train, TagSet query, bool isStepMode, bool hasEpochHooks)
    {
        Require.NotNegative(count);
        (Count, IsTraining, Query, IsStepMode, HasEpochHooks) = (count, train, query, isStepMode, hasEpochHooks);
        Prefix = (train ? Split.Train : Split.Validation).Prefix();
    }

    /// <summary>The number of epochs, or of steps.</summary>
    public long Count { get; }

    /// <summary>Whether it counts steps.</summary>
    public bool IsStepMode { get; }

    /// <summary>Whether it trains.</summary>
    public bool IsTraining { get; }

    /// <summary>The tags that select its nodes, sorted.</summary>
    public IReadOnlyList<string> Tags => Query.All;

    /// <summary>What its names in the history start with: <c>train</c>, <c>val</c>, or as given to <see cref="LoggedAs"/>.</summary>
    public string Prefix { get; private init; }

    internal TagSet Query { get; }

    internal bool HasEpochHooks { get; }

    /// <summary>The stretches between its epoch hooks; a step-mode task is one.</summary>
    internal long Passes => IsStepMode ? 1 : Count;

    internal Split Split => IsTraining ? Split.Train : Prefix == Split.Test.Prefix() ? Split.Test : Split.Validation;

    /// <summary>The same evaluation, recorded under another prefix than <c>val</c>. Callbacks take <c>test</c> for the test phase.</summary>
    public NodeTask LoggedAs(string prefix)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(prefix);
        return IsTraining ? throw new InvalidOperationException("Training is always recorded as 'train'. Give its loss nodes different names instead.")
            : new(Count, IsTraining, Query, IsStepMode, HasEpochHooks) { Prefix = prefix };
    }

    /// <inheritdoc/>
    public override string ToString() =>
        Invariant($"{(IsStepMode ? nameof(Steps) : nameof(Epochs))}({Count}, {(IsTraining ? "train" : "evaluate")}, {Query.Text}{(IsStepMode && HasEpochHooks ? ", as an epoch" : "")})");

    internal int IterationsPerStep(TaskGraph graph) => IsTraining ? graph.Accumulate : 1;
}
