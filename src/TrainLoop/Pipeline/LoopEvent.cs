namespace TrainLoop.Callbacks;

/// <summary>The moments at which callbacks are called. Each has a hook in <see cref="ICallback{TBatch}"/>.</summary>
public enum LoopEvent
{
    /// <summary>See <see cref="ICallback{TBatch}.OnAttached"/>.</summary>
    Attached,

    /// <summary>See <see cref="ICallback{TBatch}.OnPreparing"/>.</summary>
    Preparing,

    /// <summary>See <see cref="ICallback{TBatch}.OnTrainStart"/>.</summary>
    TrainStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnResumed"/>.</summary>
    Resumed,

    /// <summary>See <see cref="ICallback{TBatch}.OnEpochStart"/>.</summary>
    EpochStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnStepStart"/>.</summary>
    StepStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnBatchStart"/>.</summary>
    BatchStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnForwardEnd"/>.</summary>
    ForwardEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnLossEnd"/>.</summary>
    LossEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnBackwardStart"/>.</summary>
    BackwardStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnBackwardEnd"/>.</summary>
    BackwardEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnBatchEnd"/>.</summary>
    BatchEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnGradientsReady"/>.</summary>
    GradientsReady,

    /// <summary>See <see cref="ICallback{TBatch}.OnUpdateEnd"/>.</summary>
    UpdateEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnStepEnd"/>.</summary>
    StepEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnStepsDone"/>.</summary>
    StepsDone,

    /// <summary>See <see cref="ICallback{TBatch}.OnEvalStart"/>.</summary>
    EvalStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnEvalBatchStart"/>.</summary>
    EvalBatchStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnBatchPredicted"/>.</summary>
    BatchPredicted,

    /// <summary>See <see cref="ICallback{TBatch}.OnEvalBatchEnd"/>.</summary>
    EvalBatchEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnEvalEnd"/>.</summary>
    EvalEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnEpochEnd"/>.</summary>
    EpochEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnTrainingOver"/>.</summary>
    TrainingOver,

    /// <summary>See <see cref="ICallback{TBatch}.OnFailed"/>.</summary>
    Failed,

    /// <summary>See <see cref="ICallback{TBatch}.OnTrainEnd"/>.</summary>
    TrainEnd,

    /// <summary>See <see cref="ICallback{TBatch}.OnEvalRunStart"/>.</summary>
    EvalRunStart,

    /// <summary>See <see cref="ICallback{TBatch}.OnEvalRunEnd"/>.</summary>
    EvalRunEnd,
}
