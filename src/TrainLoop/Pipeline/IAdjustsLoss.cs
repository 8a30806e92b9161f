namespace TrainLoop.Callbacks;

/// <summary>A callback that has a say in how each of the loop's losses is computed, as MixUp has. It is asked in every phase.</summary>
public interface IAdjustsLoss<in TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>The loss to use: a value per item, or their mean.</summary>
    /// <param name="run">The run.</param>
    /// <param name="name">The loss's key.</param>
    /// <param name="batch">The batch, with the model's output.</param>
    /// <param name="compute">Computes the loss from the batch as it is then, with the adjustments of earlier callbacks. It may be called several times.</param>
    Tensor AdjustLoss(IRunContext run, string name, TBatch batch, Func<Tensor> compute);
}
