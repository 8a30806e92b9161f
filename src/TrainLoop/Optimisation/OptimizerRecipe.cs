using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>Says how to make an optimizer once the parameters are on their device. <see cref="Optim"/> has the usual ones.</summary>
public abstract class OptimizerRecipe
{
    /// <summary>An optimizer for the given parameters, among which no tensor appears twice.</summary>
    public abstract IOptimizer Create(IReadOnlyList<(string Name, Parameter Parameter)> parameters);

    /// <summary>An optimizer for all parameters of a module; a tied weight is updated once.</summary>
    public IOptimizer Create(nn.Module model)
    {
        ArgumentNullException.ThrowIfNull(model);
        return Create(model.DistinctParameters());
    }
}
