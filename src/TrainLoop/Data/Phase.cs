namespace TrainLoop;

/// <summary>What a loop is doing with its batches.</summary>
public enum Phase
{
    /// <summary>Training on them.</summary>
    Train,

    /// <summary>Validating; the values are recorded as <c>val/</c>.</summary>
    Validation,

    /// <summary>Testing; the values are recorded as <c>test/</c>.</summary>
    Test,

    /// <summary>Computing predictions or losses that someone asked for.</summary>
    Predict,
}

/// <summary>One of a training loop's datasets.</summary>
public enum Split
{
    /// <summary>The training set.</summary>
    Train,

    /// <summary>The dataset of <see cref="TrainLoop{TBatch}.Validation"/>.</summary>
    Validation,

    /// <summary>The dataset of <see cref="TrainLoop{TBatch}.Test"/>.</summary>
    Test,
}

internal static class Splits
{
    public const string TrainEvalPrefix = "train-eval";

    public static string Prefix(this Split split) => split switch
    {
        Split.Train => "train",
        Split.Validation => "val",
        _ => "test",
    };
}
