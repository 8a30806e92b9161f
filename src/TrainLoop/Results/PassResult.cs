namespace TrainLoop.Results;

/// <summary>The result of a single pass over some data.</summary>
/// <param name="Metrics">The losses and metrics, by their keys.</param>
/// <param name="Predictions">What was collected, if the pass was asked to.</param>
public sealed record PassResult(IReadOnlyDictionary<string, double> Metrics, Predictions? Predictions);
