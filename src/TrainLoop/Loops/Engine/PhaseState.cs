namespace TrainLoop;

/// <summary>What a run knows about the phase that it is in. An evaluation inside a step has a state of its own.</summary>
internal sealed class PhaseState<TBatch>(Phase phase, Split split, Audience<TBatch> audience)
    where TBatch : class, IMiniBatch
{
    public Phase Phase => phase;

    public Split Split => split;

    public Audience<TBatch> Audience => audience;

    public Tally<TBatch>? Tally { get; set; }

    public long BatchIndex { get; set; }

    public long? BatchCount { get; set; }

    public TBatch? Batch { get; set; }

    public BatchScore? Score { get; set; }

    public StepResult? Result { get; set; }

    /// <summary>The optimizer whose gradients are ready.</summary>
    public IOptimizer? Optimizer { get; set; }

    /// <summary>The event that callbacks are hearing.</summary>
    public LoopEvent? Event { get; set; }

    public bool IsBatchSkipped { get; set; }

    public bool IsStepSkipped { get; set; }

    public bool IsEnded { get; set; }

    public bool IsCutShort { get; set; }

    public bool SkipsRestOfBatch => IsBatchSkipped || IsEnded;

    public void ForgetBatch() => (Batch, Score, Result, Optimizer) = (null, null, null, null);
}
