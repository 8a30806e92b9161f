namespace TrainLoop.Optimizers;

/// <summary>One of several optimizers, for <see cref="Optim.Several"/> and <see cref="Optim.Alternating"/>.</summary>
/// <param name="Optimizer">How it updates.</param>
/// <param name="Parameters">Chooses its parameters by name, such as <c>name => name.StartsWith("generator.")</c>.</param>
public sealed record OptimizerPart(OptimizerRecipe Optimizer, Func<string, bool> Parameters)
{
    /// <summary>The keys of the losses whose gradients it gets; by default, the loss at its own position.</summary>
    public IReadOnlyList<string>? Losses { get; init; }

    /// <summary>By default, the model's.</summary>
    public Schedule? Schedule { get; init; }
}
