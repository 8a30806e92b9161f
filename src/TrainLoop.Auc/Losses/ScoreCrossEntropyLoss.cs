namespace TrainLoop.Auc;

/// <summary>
/// Binary cross-entropy of scores from 0 to 1, with each logarithm floored at −100. For logits,
/// <see cref="Loss.BinaryCrossEntropy"/> is the same quantity, and keeps its gradient where the sigmoid saturates.
/// </summary>
public sealed class ScoreCrossEntropyLoss : ILoss<SupervisedBatch>, IWeighted
{
    /// <inheritdoc/>
    public double Weight { get; set => field = Require.Finite(value, nameof(Weight)); } = 1;

    /// <inheritdoc cref="AucLoss.ApplySigmoid"/>
    public bool ApplySigmoid { get; init; } = true;

    /// <inheritdoc/>
    public Tensor Compute(SupervisedBatch batch)
    {
        ArgumentNullException.ThrowIfNull(batch);
        Tensor output = batch.Output.AtLeastSingle();
        return Of(ApplySigmoid ? output.sigmoid() : output, Shapes.Align(batch.Target, output, nameof(ScoreCrossEntropyLoss)).As(output.dtype));
    }

    /// <inheritdoc/>
    public long ItemCount(SupervisedBatch batch) => (batch ?? throw new ArgumentNullException(nameof(batch))).Target.NumberOfElements;

    internal static Tensor Of(Tensor scores, Tensor targets)
    {
        (double least, double most) = (scores.min().ToNumber(), scores.max().ToNumber());
        if (least < 0 || most > 1)
        {
            throw new InvalidOperationException(Invariant(
                $"Cross-entropy got the score {(least < 0 ? least : most)}, which is not from 0 to 1. For logits, leave ApplySigmoid on."));
        }

        // libtorch throws on NaN, where the loop should see a loss that is not finite.
        return double.IsNaN(least) ? scores.mean() : nn.functional.binary_cross_entropy(scores, targets);
    }
}
