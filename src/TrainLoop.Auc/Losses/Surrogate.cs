namespace TrainLoop.Auc;

/// <summary>What a pair costs, given the margin m and the lead t of the score that should be higher.</summary>
public enum Surrogate
{
    /// <summary>max(0, m − t)².</summary>
    SquaredHinge,

    /// <summary>(m − t)².</summary>
    Squared,

    /// <summary>max(0, m − t).</summary>
    Hinge,

    /// <summary>ln(1 + exp(−m·t)).</summary>
    Logistic,

    /// <summary>max(m − c(m + t), m − t, c(t − m)), where c is the loss's <c>BarrierSlope</c>.</summary>
    BarrierHinge,
}

internal static class Surrogates
{
    // Unlike relu and clamp, maximum passes half the gradient to each side of a tie.
    public static Tensor Of(this Surrogate surrogate, Tensor lead, double margin, double slope) => surrogate switch
    {
        Surrogate.SquaredHinge => lead.SubtractedFrom(margin).relu().square(),
        Surrogate.Squared => lead.SubtractedFrom(margin).square(),
        Surrogate.Hinge => lead.SubtractedFrom(margin).maximum(zeros_like(lead)),
        Surrogate.Logistic => lead.Times(-margin).logaddexp(zeros_like(lead)),
        _ => lead.Plus(margin).Times(slope).SubtractedFrom(margin).maximum(lead.Minus(margin).Times(slope).maximum(lead.SubtractedFrom(margin))),
    };
}
