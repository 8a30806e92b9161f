namespace TrainLoop;

/// <summary>Maps events to hooks.</summary>
internal static class Hooks
{
    public static bool HasBatch(this LoopEvent loopEvent) => loopEvent
        is (>= LoopEvent.BatchStart and <= LoopEvent.BatchEnd) or (>= LoopEvent.EvalBatchStart and <= LoopEvent.EvalBatchEnd);

    public static void Hear<TBatch>(this ICallback<TBatch> callback, LoopEvent loopEvent, IRunContext run)
        where TBatch : class, IMiniBatch
    {
        callback.OnEvent(run, loopEvent);
        switch (loopEvent)
        {
            case LoopEvent.Attached: callback.OnAttached(run); break;
            case LoopEvent.Preparing: callback.OnPreparing(run); break;
            case LoopEvent.TrainStart: callback.OnTrainStart(run); break;
            case LoopEvent.Resumed: callback.OnResumed(run); break;
            case LoopEvent.EpochStart: callback.OnEpochStart(run); break;
            case LoopEvent.StepStart: callback.OnStepStart(run); break;
            case LoopEvent.BatchStart: callback.OnBatchStart(run, (TBatch)run.Batch!); break;
            case LoopEvent.ForwardEnd: callback.OnForwardEnd(run, (TBatch)run.Batch!); break;
            case LoopEvent.LossEnd: callback.OnLossEnd(run, (TBatch)run.Batch!); break;
            case LoopEvent.BackwardStart: callback.OnBackwardStart(run, (TBatch)run.Batch!); break;
            case LoopEvent.BackwardEnd: callback.OnBackwardEnd(run, (TBatch)run.Batch!); break;
            case LoopEvent.BatchEnd: callback.OnBatchEnd(run, (TBatch)run.Batch!); break;
            case LoopEvent.GradientsReady: callback.OnGradientsReady(run); break;
            case LoopEvent.UpdateEnd: callback.OnUpdateEnd(run); break;
            case LoopEvent.StepEnd: callback.OnStepEnd(run); break;
            case LoopEvent.StepsDone: callback.OnStepsDone(run); break;
            case LoopEvent.EvalStart: callback.OnEvalStart(run); break;
            case LoopEvent.EvalBatchStart: callback.OnEvalBatchStart(run, (TBatch)run.Batch!); break;
            case LoopEvent.BatchPredicted: callback.OnBatchPredicted(run, (TBatch)run.Batch!); break;
            case LoopEvent.EvalBatchEnd: callback.OnEvalBatchEnd(run, (TBatch)run.Batch!); break;
            case LoopEvent.EvalEnd: callback.OnEvalEnd(run); break;
            case LoopEvent.EpochEnd: callback.OnEpochEnd(run); break;
            case LoopEvent.TrainingOver: callback.OnTrainingOver(run); break;
            case LoopEvent.Failed: callback.OnFailed(run); break;
            case LoopEvent.TrainEnd: callback.OnTrainEnd(run); break;
            case LoopEvent.EvalRunStart: callback.OnEvalRunStart(run); break;
            case LoopEvent.EvalRunEnd: callback.OnEvalRunEnd(run); break;
        }
    }
}
