namespace TrainLoop;

/// <summary>How far a rank is with its part of a batch. Only sums of the same stage meet, and those of a later one wait.</summary>
internal enum BatchStage
{
    Forward,
    Counting,

    /// <summary>The first backward pass. Further ones count up from here.</summary>
    Backward,
    AfterBackward = int.MaxValue,
}
