namespace TrainLoop.Optimizers;

/// <summary>The stages of a training step that can be replaced. Each runs before the callbacks of the event that follows it.</summary>
public class StepStages<TBatch>
    where TBatch : class, IMiniBatch
{
    /// <summary>Whether no code of the user's would miss a loss that never becomes a tensor.</summary>
    internal bool AreStandard => GetType() == typeof(StepStages<TBatch>);

    /// <summary>Computes one of the loop's losses, in validation too: a value per item, or their mean.</summary>
    public virtual Tensor ComputeLoss(IRunContext run, string name, ILoss<TBatch> loss, TBatch batch) => loss.Compute(batch);

    /// <summary>Adds a batch's gradients. The loss is already scaled to the batch's share of the step.</summary>
    public virtual void Backward(IRunContext run, Tensor loss) => loss.backward();

    /// <summary>The same for a part of the loss: that of one of several optimizers, or one loss with <see cref="TrainLoop{TBatch}.SeparateLossGradients"/>.</summary>
    /// <param name="run">The run.</param>
    /// <param name="loss">That part.</param>
    /// <param name="parameters">Its optimizer's parameters, which alone may get gradients.</param>
    /// <param name="keepsGraph">Whether another part still needs the graph.</param>
    public virtual void Backward(IRunContext run, Tensor loss, IList<Tensor> parameters, bool keepsGraph) => loss.backward(retain_graph: keepsGraph, inputs: parameters);

    /// <summary>Makes the update from the step's gradients.</summary>
    public virtual void Update(IRunContext run, IOptimizer optimizer) => optimizer.Step();

    /// <summary>Removes the gradients after a step, also a skipped one.</summary>
    public virtual void ClearGradients(IRunContext run, IOptimizer optimizer) => optimizer.ClearGradients();
}
