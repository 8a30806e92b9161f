namespace TrainLoop;

/// <summary>What a training loop keeps from one call to the next, and a checkpoint keeps for another process.</summary>
internal sealed class LoopMemory<TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>When the run that a further call would carry on with started; null before the first call.</summary>
    public DateTimeOffset? FirstStart { get; set; }

    public Dials<TBatch>? Dials { get; set; }

    /// <summary>The running totals of an epoch that is not finished.</summary>
    public Tally<TBatch>? OpenTally { get; set; }

    /// <summary>The modules that were in evaluation mode in that epoch. Callbacks set them at its start, which is not repeated.</summary>
    public long[]? OpenModes { get; set; }

    /// <summary>The open pass of a sampler that learns, and so could not choose it again.</summary>
    public PassPlan OpenPass { get; } = new();

    /// <summary>Whether the user has been told of a step whose losses were weighted only approximately.</summary>
    public bool HasWarnedOfWeights { get; set; }

    /// <summary>The iteration after which the test ran.</summary>
    public long? TestedAt { get; set; }
}
