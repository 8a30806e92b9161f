namespace TrainLoop.Auc;

/// <summary>How a direction becomes a step.</summary>
public enum OptimizerMode
{
    /// <summary>Gradient descent with momentum.</summary>
    Sgd,

    /// <summary>Adam.</summary>
    Adam,
}

/// <summary>SGD or Adam along the clipped direction. Its subclasses differ only in their defaults; it is the loss that makes the method.</summary>
public abstract class ClippedOptimizerRecipe : AucOptimizerRecipe
{
    private protected ClippedOptimizerRecipe()
    {
    }

    /// <summary>How a direction becomes a step.</summary>
    public OptimizerMode Mode { get; init => field = Ranges.Defined(value, nameof(Mode)); } = OptimizerMode.Adam;

    /// <summary>The momentum, in SGD mode only.</summary>
    public double Momentum { get; init => field = Ranges.ZeroToOne(value, nameof(Momentum)); } = 0.9;

    /// <summary>The share of a new direction that the momentum leaves out, in SGD mode only.</summary>
    public double Dampening { get; init => field = Require.Fraction(value, nameof(Dampening)); }

    /// <summary>Whether SGD mode looks ahead. It needs momentum and no dampening.</summary>
    public bool Nesterov { get; init; }

    /// <summary>The decay of Adam's mean.</summary>
    public double Beta1 { get; init => field = Require.Fraction(value, nameof(Beta1)); } = 0.9;

    /// <summary>The decay of Adam's mean square.</summary>
    public double Beta2 { get; init => field = Require.Fraction(value, nameof(Beta2)); } = 0.999;

    /// <summary>What Adam adds to its denominator.</summary>
    public double Epsilon { get; init => field = Require.NotNegative(value, nameof(Epsilon)); } = 1e-8;

    /// <summary>Whether Adam divides by the largest mean square so far.</summary>
    public bool Amsgrad { get; init; }

    /// <summary>The mode that the optimizer's name promises, if any.</summary>
    private protected virtual OptimizerMode? OnlyMode => null;

    private protected sealed override (UpdateRule Rule, double Momentum) Rule()
    {
        if (OnlyMode is { } only && Mode != only)
            throw new InvalidOperationException($"{NameOf(GetType())} has no {Mode} mode. Remove Mode, or use Clipped{Mode}.");
        return Mode == OptimizerMode.Adam ? (new AdamRule(Beta2, Epsilon, decoupled: false, Amsgrad), Beta1) : (SgdModeRule(), Momentum);
    }

    private protected virtual UpdateRule SgdModeRule() => Nesterov && (Momentum == 0 || Dampening != 0)
        ? throw new InvalidOperationException(Invariant(
            $"Nesterov needs a Momentum above 0 and no Dampening, and {NameOf(GetType())} has {Momentum} and {Dampening}. Set them, for example to 0.9 and 0."))
        : new SgdRule(Nesterov, Dampening);
}
