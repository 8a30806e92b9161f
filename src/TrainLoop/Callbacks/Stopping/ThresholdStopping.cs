namespace TrainLoop.Callbacks;

/// <summary>Stops the run when a value stays worse than a fixed threshold. NaN counts as worse.</summary>
/// <param name="monitor">A name in the history.</param>
/// <param name="threshold">The worst value that is acceptable.</param>
/// <param name="patience">The worse evaluations in a row that stop the run.</param>
public sealed class ThresholdStopping(string monitor, double threshold, int patience = 1) : PatientStopping(monitor, patience)
{
    private readonly double _threshold = Require.Finite(threshold);

    /// <inheritdoc/>
    protected override void OnValue(IRunContext run, double value, bool isBest) =>
        Count(run, double.IsNaN(value) || IsBetter(_threshold, value), Invariant($"has been worse than {_threshold}"));
}
