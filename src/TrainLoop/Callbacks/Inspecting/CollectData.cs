namespace TrainLoop.Callbacks;

/// <summary>A copy of one batch, which its <see cref="CollectData"/> owns.</summary>
/// <param name="Phase">Training, validation or test.</param>
/// <param name="Epoch">The epoch.</param>
/// <param name="BatchIndex">The batch's position in its phase.</param>
/// <param name="Tensors">Its tensor members by name, such as <c>Input</c>, <c>Target</c> and <c>Output</c>.</param>
/// <param name="Loss">Its weighted total loss; NaN if none was computed.</param>
public sealed record CollectedBatch(Phase Phase, int Epoch, long BatchIndex, IReadOnlyDictionary<string, Tensor> Tensors, double Loss);

/// <summary>Keeps a copy of every batch of a run in main memory, until the next run or until it is disposed. Checkpoints do not hold them.</summary>
/// <param name="maxBatches">Keeps only the latest so many.</param>
public sealed class CollectData(int? maxBatches = null) : Callback, IDisposable
{
    private readonly long _maxBatches = Require.Positive(maxBatches ?? long.MaxValue, nameof(maxBatches));
    private readonly List<CollectedBatch> _batches = [];

    /// <summary>The batches, oldest first.</summary>
    public IReadOnlyList<CollectedBatch> Batches => _batches;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is LoopEvent.TrainStart or LoopEvent.EvalRunStart)
            KeepLatest(0);
        if (loopEvent is not (LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd) || run.Phase == Phase.Predict)
            return;
        Dictionary<string, Tensor> copies = [];
        foreach ((string name, Tensor tensor) in TensorMembers.Of(run.Batch!).DistinctBy(member => member.Name))
            copies[name] = run.Keep(tensor.detach().to(CPU, copy: true));
        _batches.Add(new(run.Phase, run.Epoch, run.BatchIndex, copies, run.Result.Loss));
        KeepLatest(_maxBatches);
    }

    /// <summary>Frees the copies.</summary>
    public void Dispose() => KeepLatest(0);

    private void KeepLatest(long count)
    {
        int surplus = (int)Math.Max(0, _batches.Count - count);
        foreach (Tensor tensor in _batches.Take(surplus).SelectMany(batch => batch.Tensors.Values))
            tensor.Dispose();
        _batches.RemoveRange(0, surplus);
    }
}
