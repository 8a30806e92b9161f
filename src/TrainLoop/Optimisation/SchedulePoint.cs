namespace TrainLoop.Optimizers;

/// <summary>Where a schedule is asked for its rate.</summary>
/// <param name="BaseRate">The parameter group's base learning rate.</param>
/// <param name="Time">The steps or epochs that are finished.</param>
/// <param name="RunLength">The steps or epochs of the whole run, if known.</param>
/// <param name="Group">The index of the parameter group.</param>
public readonly record struct SchedulePoint(double BaseRate, long Time, long? RunLength = null, int Group = 0)
{
    /// <summary>The finished steps, also where <see cref="Time"/> counts epochs; null outside a run.</summary>
    internal long? Step { get; init; }

    /// <summary>The run's length, for a schedule that needs it.</summary>
    /// <exception cref="InvalidOperationException">It is not known.</exception>
    public long Total => RunLength ?? throw new InvalidOperationException(
        "The schedule needs the run's length, which a stream of unknown length does not give. Give the schedule a length, or set Steps or IterationsPerEpoch.");
}
