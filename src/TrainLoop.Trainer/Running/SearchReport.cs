namespace TrainLoop.Trainer;

/// <summary>What a <see cref="RandomSearch"/> gives back, and writes as <c>search.json</c>.</summary>
/// <param name="Outcome">Whether it was completed or cancelled.</param>
/// <param name="Metric">What it chose by, such as <c>val/AUROC</c>.</param>
/// <param name="Trials">The trials that ended.</param>
public sealed record SearchReport(RunOutcome Outcome, string Metric, IReadOnlyList<SearchTrial> Trials)
{
    /// <summary>The version of the file's layout.</summary>
    public int Format { get; } = 1;

    /// <summary>The first trial with the highest score; null if none has a score.</summary>
    public SearchTrial? Best => Trials.Where(trial => trial.Score is not null).MaxBy(trial => trial.Score);
}

/// <summary>One run of a search.</summary>
/// <param name="Number">From 1.</param>
/// <param name="Folder">Its folder, from which it can predict.</param>
/// <param name="Values">What was drawn, as YAML, by keys such as <c>optimizer_kwargs.lr</c>.</param>
/// <param name="Score">The metric after its last epoch; null if it diverged.</param>
public sealed record SearchTrial(int Number, string Folder, IReadOnlyDictionary<string, string> Values, double? Score);
