namespace TrainLoop;

/// <summary>A callback that never looks into a batch, and so fits every loop.</summary>
public abstract class Callback : Callback<IMiniBatch>;

/// <summary>A callback whose hooks do nothing until they are overridden.</summary>
public abstract class Callback<TBatch> : ICallback<TBatch>
    where TBatch : class, IMiniBatch
{
    /// <inheritdoc/>
    public virtual int Order => CallbackOrder.Default;

    /// <inheritdoc/>
    public virtual string Name => NameOf(GetType());

    /// <inheritdoc/>
    public virtual RunOn RunOn => RunOn.AllRanks;

    /// <inheritdoc/>
    public virtual void OnEvent(IRunContext run, LoopEvent loopEvent) { }

    /// <inheritdoc/>
    public virtual void OnAttached(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnPreparing(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnTrainStart(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnResumed(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnEpochStart(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnStepStart(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnBatchStart(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnForwardEnd(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnLossEnd(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnBackwardStart(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnBackwardEnd(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnBatchEnd(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnGradientsReady(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnUpdateEnd(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnStepEnd(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnStepsDone(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnEvalStart(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnEvalBatchStart(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnBatchPredicted(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnEvalBatchEnd(IRunContext run, TBatch batch) { }

    /// <inheritdoc/>
    public virtual void OnEvalEnd(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnEpochEnd(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnTrainingOver(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnSaved(IRunContext run, string path) { }

    /// <inheritdoc/>
    public virtual void OnFailed(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnTrainEnd(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnEvalRunStart(IRunContext run) { }

    /// <inheritdoc/>
    public virtual void OnEvalRunEnd(IRunContext run) { }
}
