namespace TrainLoop.Scores;

/// <summary>How a metric of one class becomes a metric of several.</summary>
public enum Average
{
    /// <summary>The mean over the classes.</summary>
    Macro,

    /// <summary>The metric of all classes' decisions, pooled.</summary>
    Micro,

    /// <summary>The mean over the classes, each weighted by the samples that truly have it.</summary>
    Weighted,
}
