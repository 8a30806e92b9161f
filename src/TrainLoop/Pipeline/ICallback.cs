namespace TrainLoop;

/// <summary>
/// Hears a loop's events. Tensors made in a hook between a step's or an evaluation batch's start and end are disposed with it,
/// unless given to <see cref="IRunContext.Keep"/>. Deriving from <see cref="Callback{TBatch}"/> is the usual way to write one.
/// </summary>
public interface ICallback<in TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Callbacks run in ascending order, and ties in the order added. See <see cref="CallbackOrder"/>.</summary>
    int Order => CallbackOrder.Default;

    /// <summary>The callback's name; by default, its type's.</summary>
    string Name => NameOf(GetType());

    /// <summary>The ranks on which the callback hears events; by default, all.</summary>
    RunOn RunOn => RunOn.AllRanks;

    /// <summary>Called for every <see cref="LoopEvent"/>, just before that event's own hook.</summary>
    void OnEvent(IRunContext run, LoopEvent loopEvent) { }

    /// <summary>The callback was added to a loop, whose other settings may not be set yet.</summary>
    void OnAttached(IRunContext run) { }

    /// <summary>
    /// A run is about to start, and has not yet looked at its data or its checkpoints. Each rank can fetch what it needs.
    /// After a stop or an exception here the run never starts, and so has no end event.
    /// </summary>
    void OnPreparing(IRunContext run) { }

    /// <summary>A run starts. Its settings are checked, and the model is on its device.</summary>
    void OnTrainStart(IRunContext run) { }

    /// <summary>The run carries on from a checkpoint. This follows its start, once every callback has its saved state.</summary>
    void OnResumed(IRunContext run) { }

    /// <summary>An epoch starts, with the model in training mode. Not repeated when a run carries on in the middle of one.</summary>
    void OnEpochStart(IRunContext run) { }

    /// <summary>A step starts. The schedule has set the learning rate.</summary>
    void OnStepStart(IRunContext run) { }

    /// <summary>A training batch is on the device. It may be changed or replaced.</summary>
    void OnBatchStart(IRunContext run, TBatch batch) { }

    /// <summary>The model has run, in any phase. Its outputs may be replaced before losses and metrics read them.</summary>
    void OnForwardEnd(IRunContext run, TBatch batch) { }

    /// <summary>The losses are known, in any phase that computes them. Terms may still be added.</summary>
    void OnLossEnd(IRunContext run, TBatch batch) { }

    /// <summary>The batch's loss is final, and its backward pass comes next.</summary>
    void OnBackwardStart(IRunContext run, TBatch batch) { }

    /// <summary>The batch's gradients have been added to the step's.</summary>
    void OnBackwardEnd(IRunContext run, TBatch batch) { }

    /// <summary>A training batch is over, and the metrics have read it. The update has not happened yet.</summary>
    void OnBatchEnd(IRunContext run, TBatch batch) { }

    /// <summary>The step's gradients are complete. Clip them, inspect them, or skip the step.</summary>
    void OnGradientsReady(IRunContext run) { }

    /// <summary>The optimizer has made its update, and the gradients still exist. Not called for a skipped step.</summary>
    void OnUpdateEnd(IRunContext run) { }

    /// <summary>A step is over, skipped or not; <see cref="IRunContext.Result"/> tells which.</summary>
    void OnStepEnd(IRunContext run) { }

    /// <summary>The epoch's training is over, and its <c>train/</c> values are in the history.</summary>
    void OnStepsDone(IRunContext run) { }

    /// <summary>A validation, test or prediction pass starts, with the model in evaluation mode.</summary>
    void OnEvalStart(IRunContext run) { }

    /// <summary>An evaluation batch is on the device. It may be changed or replaced.</summary>
    void OnEvalBatchStart(IRunContext run, TBatch batch) { }

    /// <summary>A prediction pass that was asked to raise this event has processed a batch.</summary>
    void OnBatchPredicted(IRunContext run, TBatch batch) { }

    /// <summary>An evaluation batch is over, and the metrics have read it.</summary>
    void OnEvalBatchEnd(IRunContext run, TBatch batch) { }

    /// <summary>A validation, test or prediction pass is over. The values of the first two are in the history.</summary>
    void OnEvalEnd(IRunContext run) { }

    /// <summary>An epoch is over, with its validation, and the history holds its values.</summary>
    void OnEpochEnd(IRunContext run) { }

    /// <summary>Training has completed or stopped, and its last checkpoint is written. The test and the run's end follow: the time to put the best weights in.</summary>
    void OnTrainingOver(IRunContext run) { }

    /// <summary>
    /// A checkpoint or a callback's file is safely on disk. Files are written in the background, so this comes between any two
    /// steps, on the rank that wrote. The next save may delete the file.
    /// </summary>
    void OnSaved(IRunContext run, string path) { }

    /// <summary>An exception ends the run; see <see cref="IRunContext.Failure"/>. The run's end event follows.</summary>
    void OnFailed(IRunContext run) { }

    /// <summary>The run is over. Called exactly once, also after a stop, a cancellation or an error.</summary>
    void OnTrainEnd(IRunContext run) { }

    /// <summary>An <see cref="EvalLoop{TBatch}"/> starts on its own, outside a training run.</summary>
    void OnEvalRunStart(IRunContext run) { }

    /// <summary>An <see cref="EvalLoop{TBatch}"/> that ran on its own is over. Called exactly once, also after an error.</summary>
    void OnEvalRunEnd(IRunContext run) { }
}
