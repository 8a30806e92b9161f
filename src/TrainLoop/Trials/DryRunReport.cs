namespace TrainLoop.Results;

/// <summary>What <see cref="Trials.DryRun"/> found. Its text is meant to be printed.</summary>
public sealed class DryRunReport
{
    internal DryRunReport()
    {
    }

    /// <summary>Whether there is no problem.</summary>
    public bool Passed => Problems.Count == 0;

    /// <summary>What would end or spoil the run, each with its remedy.</summary>
    public IReadOnlyList<string> Problems { get; internal init; } = [];

    /// <summary>What is slow or unusual, but may be meant.</summary>
    public IReadOnlyList<string> Advice { get; internal init; } = [];

    /// <summary>The exception that ended the dry run, if any.</summary>
    public Exception? Failure { get; internal init; }

    /// <summary>The mean time of a step, by what it was spent on: <c>loading</c>, <c>forward</c>, <c>backward</c>, <c>update</c> and each callback's name.</summary>
    public IReadOnlyDictionary<string, TimeSpan> StepTimes { get; internal init; } = new Dictionary<string, TimeSpan>();

    /// <summary>What all of the run's steps would take at that pace, without validation; null if their number is not known.</summary>
    public TimeSpan? TrainingTime { get; internal init; }

    /// <summary>The size of a checkpoint; null if none was written.</summary>
    public long? CheckpointBytes { get; internal init; }

    /// <summary>The callbacks that were not tried.</summary>
    public IReadOnlyList<string> LeftOut { get; internal init; } = [];

    /// <inheritdoc/>
    public override string ToString()
    {
        double step = StepTimes.Values.Sum(time => time.TotalMilliseconds);
        IEnumerable<string> shares = StepTimes.Select(part => (part.Key, Share: part.Value.TotalMilliseconds / step)).Where(part => part.Share >= 0.005).Select(part => Invariant($"{part.Key} {100 * part.Share:F0}%"));
        string?[] lines =
        [
            Passed ? "The dry run found no problem." : Invariant($"The dry run found {Problems.Count} problem{(Problems.Count > 1 ? "s" : "")}."),
            .. Problems.Select(problem => $"Problem: {problem}"),
            .. Advice.Select(advice => $"Advice: {advice}"),
            step > 0 ? Invariant($"A step takes {step:G3} ms: {string.Join(", ", shares)}.") : null,
            TrainingTime is { } time ? $"At that pace training takes {Display.Duration(time.TotalSeconds)}, without validation." : null,
            CheckpointBytes is { } bytes ? Invariant($"A checkpoint has {bytes / 1e6:F2} MB.") : null,
            LeftOut.Count > 0 ? $"Not tried, since they write or send: {string.Join(", ", LeftOut)}." : null,
        ];
        return string.Join(Environment.NewLine, lines.OfType<string>());
    }
}
