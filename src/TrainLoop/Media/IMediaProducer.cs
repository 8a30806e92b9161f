namespace TrainLoop.Media;

/// <summary>Turns batches into pictures, figures or text. A <see cref="Callbacks.ProduceMedia{TBatch}"/> runs it, on every rank.</summary>
public interface IMediaProducer<in TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Called before the first batch of an epoch's training, of a validation and of a test; <c>run.Phase</c> tells which.</summary>
    void OnPhaseStart(IRunContext run)
    {
    }

    /// <summary>What to show of a batch that has its output, which is nothing for most batches. No gradients are recorded.</summary>
    IEnumerable<MediaItem> Produce(IRunContext run, TBatch batch);

    /// <summary>What to show of the whole phase, after its last batch.</summary>
    IEnumerable<MediaItem> OnPhaseEnd(IRunContext run) => [];
}
