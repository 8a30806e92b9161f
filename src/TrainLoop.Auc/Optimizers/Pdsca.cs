namespace TrainLoop.Auc;

/// <summary>For <see cref="CompositionalAucLoss"/>: inner steps average the weights, and outer steps are those of <see cref="Pesg"/>.</summary>
public sealed class Pdsca : AucOptimizerRecipe
{
    /// <summary>A rate of 0.1, with a weight decay of 1e-5 and an epoch decay of 0.002.</summary>
    /// <param name="loss">The loop's loss; null with a loss of another kind, which gets inner steps only.</param>
    public Pdsca(AucMarginLoss? loss) => (MarginLoss, LearningRate, WeightDecay, EpochDecay) = (loss, 0.1, 1e-5, 2e-3);

    /// <summary>The rate of inner steps; by default the first <c>LearningRate</c>. Schedules leave it alone.</summary>
    public double? InnerLearningRate { get; init => field = value is { } rate ? Require.NotNegative(rate, nameof(InnerLearningRate)) : null; }

    /// <summary>The weight of the new weights in an inner step; 0 turns averaging off.</summary>
    public double Beta1 { get; init => field = Ranges.ZeroToOne(value, nameof(Beta1)); } = 0.99;

    /// <summary>The weight of the new direction in an outer step; 0 turns averaging off.</summary>
    public double Beta2 { get; init => field = Ranges.ZeroToOne(value, nameof(Beta2)); } = 0.999;

    /// <summary>
    /// On, as in LibAUC 2.0.1, every step from the first AUC batch on is an outer one. Off, as the method intends, each
    /// cross-entropy batch gets an inner step.
    /// </summary>
    public bool LibAucCompatible { get; init; } = true;

    internal override bool Ascends => MarginLoss is { } loss && (LibAucCompatible ? loss.HasHadAucCall : loss.WasAucCall);

    private protected override (UpdateRule Rule, double Momentum) Rule() => (new CompositionalRule(this), Beta2);
}
