namespace TrainLoop.Auc;

/// <summary>
/// For <see cref="AucMarginLoss"/>: the model, a and b descend, and then α ascends. In SGD mode <c>Momentum</c> weights the new
/// direction, so the default of 0.9 is almost no smoothing; 0 turns it off.
/// </summary>
public sealed class Pesg : ClippedOptimizerRecipe
{
    /// <summary>SGD mode at a rate of 0.1, with a weight decay of 1e-5 and an epoch decay of 0.002.</summary>
    /// <param name="loss">The loop's loss; null with a loss of another kind.</param>
    public Pesg(AucMarginLoss? loss) => (MarginLoss, Mode, LearningRate, WeightDecay, EpochDecay) = (loss, OptimizerMode.Sgd, 0.1, 1e-5, 2e-3);

    private protected override UpdateRule SgdModeRule() => Nesterov || Dampening != 0
        ? throw new InvalidOperationException("Pesg averages its directions, and has no Nesterov or Dampening. Remove them.")
        : new AveragingRule();
}
