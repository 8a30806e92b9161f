namespace TrainLoop;

/// <summary>How far training has come: a snapshot, which counts what is finished.</summary>
public sealed record TrainingProgress
{
    /// <summary>Optimizer updates. A skipped step does not count.</summary>
    public long Step { get; init; }

    /// <summary>Epochs.</summary>
    public int Epoch { get; init; }

    /// <summary>Training batches, over all epochs.</summary>
    public long Iteration { get; init; }

    /// <summary>Training batches of the current epoch.</summary>
    public long IterationInEpoch { get; init; }

    /// <summary>The share of the run, from 0 to 1. With a stream of unknown length it moves once per epoch.</summary>
    public double Fraction { get; init; }

    internal DataPosition Position { get; init; }

    internal EpochStage Stage { get; init; }

    /// <summary>Where the run's step limit cut the last epoch, so that a longer run can take it up again.</summary>
    internal long? CutAtIteration { get; init; }

    /// <summary>The step after which validation last ran.</summary>
    internal long ValidatedStep { get; init; }
}

/// <summary>Which part of an epoch comes next.</summary>
internal enum EpochStage
{
    Start = 0,
    Steps = 1,
    Validation = 2,
}
