using TrainLoop.Scores;

namespace TrainLoop.Callbacks;

/// <summary>
/// Runs a package on the model's predictions for whole splits, and records <c>val/key</c> or <c>train/key</c>. When the run has
/// completed or stopped it does so once more, as <c>final/val/key</c>.
/// </summary>
public sealed class EvaluatePackage(ResultPackage package) : Callback, INeedsTrainingRun
{
    private readonly ResultPackage _package = package ?? throw new ArgumentNullException(nameof(package));

    /// <summary>The splits; by default, validation. Each costs a pass over its data, which all packages share.</summary>
    public IReadOnlyList<Split> Splits
    {
        get;
        init => field = value is { Count: > 0 } ? [.. value.Distinct()] : throw new ArgumentException("EvaluatePackage has no split to run on. Name at least one.", nameof(Splits));
    } = [Split.Validation];

    /// <summary>When to run; with <see cref="Every.Never"/>, only at the end.</summary>
    public Every Every { get; init => field = value ?? throw new ArgumentNullException(nameof(Every)); } = Every.Epochs();

    /// <summary>Where the batches have their truth and predictions.</summary>
    public PackageSource Source { get; init => field = value ?? throw new ArgumentNullException(nameof(Source)); } = new();

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Metrics;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        foreach (Split split in Splits)
            PackageSource.RequireSplit(this, run, split);
    }

    /// <inheritdoc/>
    public override void OnStepEnd(IRunContext run) => RecordIf(run, run.Result.Stepped && Every.IsDue(ScheduleUnit.Step, run.Progress.Step));

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => RecordIf(run, Every.IsDue(ScheduleUnit.Epoch, run.Epoch + 1) && !run.IsCutByStop());

    /// <summary>Not before, since callbacks that come later put the final weights in when training is over.</summary>
    public override void OnTrainEnd(IRunContext run) => RecordIf(run, run.HasFinished(), "final/");

    private void RecordIf(IRunContext run, bool isDue, string prefix = "")
    {
        foreach (Split split in isDue ? Splits : [])
        {
            foreach ((string key, double value) in Source.Evaluate(_package, run, split).Scores)
            {
                string name = $"{prefix}{split.Prefix()}/{key}";
                run.Log(!run.Directions.ContainsKey(name) ? name
                    : throw new InvalidOperationException($"{Name} would record '{name}', which the loop records already. Give the result or the loop's metric another name."), value);
            }
        }
    }
}
