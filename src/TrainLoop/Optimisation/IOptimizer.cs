namespace TrainLoop.Optimizers;

/// <summary>Updates parameters from their gradients. An <see cref="OptimizerRecipe"/> creates one.</summary>
public interface IOptimizer : IDisposable
{
    /// <summary>The parameters, with the settings that schedules and callbacks may change.</summary>
    IReadOnlyList<ParameterGroup> Groups { get; }

    /// <summary>One update. A parameter that is frozen or has no gradient is left alone, with its state.</summary>
    void Step();

    /// <summary>Writes what the optimizer remembers between updates.</summary>
    void SaveState(StateBag state);

    /// <summary>Takes over what <see cref="SaveState"/> wrote, onto the parameters' devices.</summary>
    void LoadState(StateBag state);
}
