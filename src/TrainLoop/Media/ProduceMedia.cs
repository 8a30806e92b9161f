namespace TrainLoop.Callbacks;

/// <summary>
/// Runs media producers in training, validation and test, and raises what all ranks made on the main rank, where loggers and
/// trackers take it: at the end of each step, and of each phase.
/// </summary>
public sealed class ProduceMedia<TBatch>(params IEnumerable<IMediaProducer<TBatch>> producers) : Callback<TBatch>
    where TBatch : class, IMiniBatch
{
    private readonly IMediaProducer<TBatch>[] _producers = [.. producers.Select(producer => producer ?? throw new ArgumentNullException(nameof(producers)))];
    private readonly List<MediaItem> _made = [];
    private bool _isTraining;

    /// <inheritdoc/>
    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (run.Phase == Phase.Predict)
            return;
        switch (loopEvent)
        {
            case LoopEvent.TrainStart or LoopEvent.EvalRunStart:
                _made.Clear();
                _isTraining = false;
                break;
            // A run that carries on in the middle of an epoch has no EpochStart.
            case LoopEvent.StepStart when !_isTraining:
            case LoopEvent.EvalStart:
                _isTraining |= loopEvent == LoopEvent.StepStart;
                Array.ForEach(_producers, producer => producer.OnPhaseStart(run));
                break;
            case LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd when !run.IsCutShort:
                Collect(producer => producer.Produce(run, (TBatch)run.Batch!));
                break;
            case LoopEvent.StepEnd:
                Send(run);
                break;
            case LoopEvent.StepsDone when _isTraining:
            case LoopEvent.EvalEnd:
                _isTraining &= loopEvent == LoopEvent.EvalEnd;
                Collect(producer => producer.OnPhaseEnd(run));
                Send(run);
                break;
        }
    }

    private void Collect(Func<IMediaProducer<TBatch>, IEnumerable<MediaItem>> produce)
    {
        using IDisposable noGradients = no_grad(), scope = NewDisposeScope();
        // A producer may show a tensor's own memory, which is gone when the step ends.
        _made.AddRange(_producers.SelectMany(produce).Select(item => item with { Content = item.Content.ToArray() }));
    }

    private void Send(IRunContext run)
    {
        MediaItem[] all = run.World.GatherRecords(_made, "media");
        _made.Clear();
        if (run.IsMainRank)
            Array.ForEach(all, run.Raise);
    }
}
