namespace TrainLoop.Results;

/// <summary>What an awaited run reports. It is a copy, which any thread may read.</summary>
/// <param name="Progress">The steps and epochs that are finished, and their share of the run.</param>
/// <param name="Loss">The latest step's weighted loss; NaN before the first.</param>
/// <param name="Values">The latest value of each series of the history.</param>
public sealed record RunProgress(TrainingProgress Progress, double Loss, IReadOnlyDictionary<string, double> Values);
