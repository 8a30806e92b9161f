using System.ComponentModel;
using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>
/// Turns modules and functions of (prediction, target) into losses and metrics. They must return a value per item or their
/// mean. A target that differs from the prediction only by axes of length 1 is given the prediction's shape.
/// </summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class MetricAdapters
{
    /// <summary>A loss of a <see cref="SupervisedBatch"/>'s output and target.</summary>
    public static BatchLoss<SupervisedBatch> AsLoss(this nn.Module<Tensor, Tensor, Tensor> module, double weight = 1, Func<SupervisedBatch, long>? itemCount = null) =>
        module.AsLoss<SupervisedBatch>(batch => batch.Output, batch => batch.Target, weight, itemCount);

    /// <summary>A loss of two tensors picked from the batch.</summary>
    public static BatchLoss<TBatch> AsLoss<TBatch>(
        this nn.Module<Tensor, Tensor, Tensor> module, Func<TBatch, Tensor> prediction, Func<TBatch, Tensor> target, double weight = 1, Func<TBatch, long>? itemCount = null)
        where TBatch : class, IMiniBatch => new(Bind(Averaging(module), prediction, target), weight, itemCount ?? Unpadded(module, target)) { Companion = module };

    /// <summary>A loss of a <see cref="SupervisedBatch"/>'s output and target.</summary>
    public static BatchLoss<SupervisedBatch> AsLoss(this Func<Tensor, Tensor, Tensor> function, double weight = 1, Func<SupervisedBatch, long>? itemCount = null) =>
        function.AsLoss<SupervisedBatch>(batch => batch.Output, batch => batch.Target, weight, itemCount);

    /// <summary>A loss of two tensors picked from the batch.</summary>
    public static BatchLoss<TBatch> AsLoss<TBatch>(
        this Func<Tensor, Tensor, Tensor> function, Func<TBatch, Tensor> prediction, Func<TBatch, Tensor> target, double weight = 1, Func<TBatch, long>? itemCount = null)
        where TBatch : class, IMiniBatch => new(Bind(function, prediction, target), weight, itemCount);

    /// <summary>A loss from a differentiable metric, negated if higher is better.</summary>
    public static BatchLoss<TBatch> AsLoss<TBatch>(this IMiniBatchMetric<TBatch> metric, double weight = 1)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(metric);
        return new(batch => metric.HigherIsBetter ? metric.Compute(batch).neg() : metric.Compute(batch), weight, metric.ItemCount) { Companion = metric };
    }

    /// <summary>A metric of a <see cref="SupervisedBatch"/>'s output and target.</summary>
    public static BatchMetric<SupervisedBatch> AsMetric(this nn.Module<Tensor, Tensor, Tensor> module, bool higherIsBetter, Func<SupervisedBatch, long>? itemCount = null) =>
        module.AsMetric<SupervisedBatch>(batch => batch.Output, batch => batch.Target, higherIsBetter, itemCount);

    /// <summary>A metric of two tensors picked from the batch.</summary>
    public static BatchMetric<TBatch> AsMetric<TBatch>(
        this nn.Module<Tensor, Tensor, Tensor> module, Func<TBatch, Tensor> prediction, Func<TBatch, Tensor> target, bool higherIsBetter, Func<TBatch, long>? itemCount = null)
        where TBatch : class, IMiniBatch => new(Bind(Averaging(module), prediction, target), higherIsBetter, itemCount ?? Unpadded(module, target)) { Companion = module };

    /// <summary>A metric of a <see cref="SupervisedBatch"/>'s output and target.</summary>
    public static BatchMetric<SupervisedBatch> AsMetric(this Func<Tensor, Tensor, Tensor> function, bool higherIsBetter, Func<SupervisedBatch, long>? itemCount = null) =>
        function.AsMetric<SupervisedBatch>(batch => batch.Output, batch => batch.Target, higherIsBetter, itemCount);

    /// <summary>A metric of two tensors picked from the batch.</summary>
    public static BatchMetric<TBatch> AsMetric<TBatch>(
        this Func<Tensor, Tensor, Tensor> function, Func<TBatch, Tensor> prediction, Func<TBatch, Tensor> target, bool higherIsBetter, Func<TBatch, long>? itemCount = null)
        where TBatch : class, IMiniBatch => new(Bind(function, prediction, target), higherIsBetter, itemCount);

    private static Func<TBatch, Tensor> Bind<TBatch>(Func<Tensor, Tensor, Tensor> function, Func<TBatch, Tensor> prediction, Func<TBatch, Tensor> target)
    {
        ArgumentNullException.ThrowIfNull(function);
        ArgumentNullException.ThrowIfNull(prediction);
        ArgumentNullException.ThrowIfNull(target);
        return batch =>
        {
            Tensor predicted = prediction(batch), wanted = target(batch);
            return function(predicted, Shapes.TryReshape(wanted, predicted.shape) ?? wanted);
        };
    }

    private static Func<Tensor, Tensor, Tensor> Averaging(nn.Module<Tensor, Tensor, Tensor> module)
    {
        ArgumentNullException.ThrowIfNull(module);
        return module is Loss<Tensor, Tensor, Tensor> { reduction: nn.Reduction.Sum }
            ? throw new ArgumentException("The module sums over the batch, so its value would depend on the batch size. Create it with Reduction.Mean or Reduction.None.", nameof(module))
            : module.call;
    }

    // This module averages over the labels that it does not ignore, so those are its items.
    private static Func<TBatch, long>? Unpadded<TBatch>(nn.Module module, Func<TBatch, Tensor> target)
    {
        if (module is not CrossEntropyLoss { reduction: nn.Reduction.Mean } entropy)
            return null;
        var labels = new ClassLabels(nameof(CrossEntropyLoss), entropy.ignore_index ?? -100, 1);
        return batch => labels.Count(target(batch));
    }
}
