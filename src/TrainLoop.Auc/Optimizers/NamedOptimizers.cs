namespace TrainLoop.Auc;

/// <summary>For <see cref="AveragePrecisionLoss"/>: Adam mode at a rate of 0.001.</summary>
public sealed class Soap : ClippedOptimizerRecipe
{
    /// <summary>Has a weight decay of 1e-5 and a dampening of 0.1.</summary>
    public Soap() => (WeightDecay, Dampening) = (1e-5, 0.1);
}

/// <summary>For <see cref="PartialAucCvarLoss"/>: Adam mode at a rate of 0.001.</summary>
public sealed class Sopa : ClippedOptimizerRecipe;

/// <summary>For <see cref="PartialAucDroLoss"/>: Adam mode at a rate of 0.001.</summary>
public sealed class Sopas : ClippedOptimizerRecipe
{
    /// <summary>Clips at 2, and has a weight decay of 1e-5 and a dampening of 0.1.</summary>
    public Sopas() => (ClipValue, WeightDecay, Dampening) = (2, 1e-5, 0.1);
}

/// <summary>For <see cref="TwoWayPartialAucKlLoss"/>: Adam mode at a rate of 0.001.</summary>
public sealed class Sotas : ClippedOptimizerRecipe;

/// <summary>For <see cref="TwoWayPartialAucCvarLoss"/>: Adam mode at a rate of 0.001.</summary>
public sealed class Staco : ClippedOptimizerRecipe;

/// <summary>For <see cref="NdcgLoss"/>.</summary>
public sealed class Song : ClippedOptimizerRecipe
{
    /// <summary>SGD mode at a rate of 0.1, with a momentum of 0.9.</summary>
    public Song() => (Mode, LearningRate) = (OptimizerMode.Sgd, 0.1);
}

/// <summary>A baseline. Unlike <see cref="Optim.Sgd"/>, it clips each element of the gradient at 1 unless told otherwise.</summary>
public sealed class ClippedSgd : ClippedOptimizerRecipe
{
    /// <summary>A rate of 0.1 and no momentum.</summary>
    public ClippedSgd() => (Mode, LearningRate, Momentum) = (OptimizerMode.Sgd, 0.1, 0);

    private protected override OptimizerMode? OnlyMode => OptimizerMode.Sgd;
}

/// <summary>A baseline. Unlike <see cref="Optim.Adam"/>, it clips each element of the gradient at 1 unless told otherwise.</summary>
public sealed class ClippedAdam : ClippedOptimizerRecipe
{
    private protected override OptimizerMode? OnlyMode => OptimizerMode.Adam;
}
