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

    internal static TrainingProgress FromState(StateBag state) => new()
    {
        Step = state.GetInt64("step"),
        Epoch = state.GetInt32("epoch"),
        Iteration = state.GetInt64("iteration"),
        IterationInEpoch = state.GetInt64("iteration_in_epoch"),
        Fraction = state.GetDouble("fraction"),
        Position = new(state.GetInt32("pass"), state.GetInt64("batch_in_pass"), state.Contains("pass_length") ? state.GetInt64("pass_length") : null),
        Stage = (EpochStage)state.GetInt32("stage"),
        CutAtIteration = state.Contains("cut_at_iteration") ? state.GetInt64("cut_at_iteration") : null,
        ValidatedStep = state.GetInt64("validated_step"),
    };

    internal void SaveState(StateBag state)
    {
        (string Name, long? Value)[] counters =
        [
            ("step", Step), ("epoch", Epoch), ("iteration", Iteration), ("iteration_in_epoch", IterationInEpoch), ("pass", Position.Pass),
            ("batch_in_pass", Position.Batch), ("pass_length", Position.Length), ("stage", (int)Stage), ("cut_at_iteration", CutAtIteration), ("validated_step", ValidatedStep),
        ];
        foreach ((string name, long? value) in counters.Where(counter => counter.Value is not null))
            state.Set(name, value!.Value);
        state.Set("fraction", Fraction);
    }
}

/// <summary>Which part of an epoch comes next. The numbers are stored in checkpoints.</summary>
internal enum EpochStage
{
    Start = 0,
    Steps = 1,
    Validation = 2,
}
