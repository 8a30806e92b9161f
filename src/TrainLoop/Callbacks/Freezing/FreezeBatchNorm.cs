using TorchSharp.Modules;

namespace TrainLoop.Callbacks;

/// <summary>
/// Keeps the statistics of batch-norm layers with frozen parameters fixed, by running those layers in evaluation mode. A layer that
/// is unfrozen measures again from the next epoch on.
/// </summary>
/// <param name="all">Whether to fix the statistics of every batch-norm layer, trainable ones and those without parameters too.</param>
public sealed class FreezeBatchNorm(bool all = false) : Callback, INeedsTrainingRun
{
    /// <inheritdoc/>
    public override void OnStepStart(IRunContext run)
    {
        foreach (BatchNorm layer in run.Model.Tree().Select(entry => entry.Module).OfType<BatchNorm>().Where(layer => layer.training))
        {
            if (all || (layer.affine && layer.parameters().All(parameter => !parameter.requires_grad)))
                layer.eval();
        }
    }
}
