namespace TrainLoop;

/// <summary>Ready-made losses, and losses from functions. <c>weight</c> is a loss's factor in the total.</summary>
public static class Loss
{
    /// <summary>A loss from a function that returns a value per item, or their mean.</summary>
    /// <param name="compute">Reads the batch after the forward pass.</param>
    /// <param name="weight">The factor in the total.</param>
    /// <param name="itemCount">Counts the items before the forward pass, if they are not the samples.</param>
    public static BatchLoss<TBatch> Of<TBatch>(Func<TBatch, Tensor> compute, double weight = 1, Func<TBatch, long>? itemCount = null)
        where TBatch : class, IMiniBatch => new(compute, weight, itemCount);

    /// <summary>Cross-entropy of logits against class labels, or against class probabilities of the logits' shape, with a value for each item.</summary>
    /// <param name="weight">The factor in the total.</param>
    /// <param name="labelSmoothing">The share of each label that is spread over all classes.</param>
    /// <param name="ignoreIndex">A label that marks padding. Such items count neither in the mean nor in accumulation.</param>
    /// <param name="classAxis">The output's axis of classes; -1 for [batch, time, classes].</param>
    public static BatchLoss<SupervisedBatch> CrossEntropy(double weight = 1, double labelSmoothing = 0, long ignoreIndex = -100, int classAxis = 1)
    {
        Require.Fraction(labelSmoothing);
        var labels = new ClassLabels("Loss.CrossEntropy", ignoreIndex, classAxis);
        return new(Compute, weight, batch => labels.Count(batch.Target))
        {
            Companion = labels,
            WorkOut = batch => labelSmoothing == 0 && PlainClassification.TryRead(batch, ignoreIndex, classAxis, out PlainClassification plain) ? plain.CrossEntropy(batch.Output) : null,
        };

        Tensor Compute(SupervisedBatch batch)
        {
            (Tensor scores, Tensor target) = labels.Pair(batch.Output, batch.Target);
            bool hasLabels = !target.is_floating_point();
            Tensor values = nn.functional.cross_entropy(scores, target, null, hasLabels ? ignoreIndex : -100, nn.Reduction.None, labelSmoothing);
            return hasLabels ? labels.Unpadded(values, target) : values;
        }
    }

    /// <summary>Cross-entropy of logits against targets from 0 to 1, with a value for each element.</summary>
    public static BatchLoss<SupervisedBatch> BinaryCrossEntropy(double weight = 1) =>
        Elementwise("Loss.BinaryCrossEntropy", weight, (output, target) => nn.functional.binary_cross_entropy_with_logits(output, target, reduction: nn.Reduction.None));

    /// <summary>The squared difference, averaged over all elements.</summary>
    public static BatchLoss<SupervisedBatch> MeanSquaredError(double weight = 1) =>
        Elementwise("Loss.MeanSquaredError", weight, (output, target) => nn.functional.mse_loss(output, target));

    /// <summary>The absolute difference, averaged over all elements.</summary>
    public static BatchLoss<SupervisedBatch> MeanAbsoluteError(double weight = 1) =>
        Elementwise("Loss.MeanAbsoluteError", weight, (output, target) => nn.functional.l1_loss(output, target));

    private static BatchLoss<SupervisedBatch> Elementwise(string name, double weight, Func<Tensor, Tensor, Tensor> compute) => new(
        batch => compute(batch.Output, Shapes.Align(batch.Target, batch.Output, name).As(batch.Output.dtype)),
        weight,
        batch => batch.Target.NumberOfElements);
}
