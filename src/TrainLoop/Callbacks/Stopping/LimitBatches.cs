namespace TrainLoop.Callbacks;

/// <summary>Ends phases after a number of batches, for a quick trial. Schedules still span the unshortened run.</summary>
/// <param name="train">The most batches of an epoch; null for all.</param>
/// <param name="validation">The most batches of a validation; null for all.</param>
/// <param name="test">The most batches of the test; null for all.</param>
public class LimitBatches(long? train = null, long? validation = null, long? test = null) : Callback
{
    private readonly Dictionary<Phase, long?> _limits = new()
    {
        [Phase.Train] = train is { } first ? Require.Positive(first, nameof(train)) : null,
        [Phase.Validation] = validation is { } second ? Require.Positive(second, nameof(validation)) : null,
        [Phase.Test] = test is { } third ? Require.Positive(third, nameof(test)) : null,
    };

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd && run.BatchIndex + 1 >= Limit(run))
            run.EndPhase();
    }

    /// <summary>The most batches of the current phase; null for all.</summary>
    protected virtual long? Limit(IRunContext run) => _limits.GetValueOrDefault(run.Phase);
}

/// <summary>Goes through only a share of each epoch's batches, rounded up.</summary>
/// <param name="fraction">The share, above 0 and up to 1.</param>
/// <param name="alsoValidation">Whether validation is shortened too.</param>
public sealed class ShortEpoch(double fraction = 0.01, bool alsoValidation = true) : LimitBatches
{
    // In binary, a tenth of 30 is a little more than 3.
    private readonly decimal _fraction = fraction is > 0 and <= 1 ? (decimal)fraction
        : throw new ArgumentOutOfRangeException(nameof(fraction), Invariant($"fraction is {fraction}. Use a number above 0 and up to 1."));

    /// <inheritdoc/>
    protected override long? Limit(IRunContext run) => run.Phase == Phase.Train || (run.Phase == Phase.Validation && alsoValidation)
        ? (long)Math.Ceiling(_fraction * (run.BatchCount ?? throw new InvalidOperationException("ShortEpoch cannot take a share of a stream of unknown length. Use LimitBatches.")))
        : null;
}
