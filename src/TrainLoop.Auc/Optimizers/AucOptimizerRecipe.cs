using TorchSharp.Modules;

namespace TrainLoop.Auc;

/// <summary>
/// The optimizers for AUC losses. All follow one direction: the gradient, clipped element by element, plus
/// <see cref="EpochDecay"/> times the distance from a reference point, plus <see cref="WeightDecay"/> times the weight.
/// </summary>
public abstract class AucOptimizerRecipe : OptimizerRecipe
{
    private protected AucOptimizerRecipe()
    {
    }

    /// <summary>The learning rate before any decay event.</summary>
    public double LearningRate { get; init => field = Require.NotNegative(value, nameof(LearningRate)); } = 1e-3;

    /// <summary>The limit on each element of the gradient; infinity for none.</summary>
    public double ClipValue { get; init => field = double.IsPositiveInfinity(value) ? value : Require.AboveZero(value, nameof(ClipValue)); } = 1;

    /// <summary>The pull towards 0.</summary>
    public double WeightDecay { get; init => field = Require.NotNegative(value, nameof(WeightDecay)); }

    /// <summary>The pull towards the reference point, which each decay event moves to the mean weights since the last.</summary>
    public double EpochDecay { get; init => field = Require.NotNegative(value, nameof(EpochDecay)); }

    /// <summary>The seed of the first reference point, which is normal noise with a deviation of 0.01.</summary>
    public int Seed { get; init; }

    /// <summary>Gives the first reference point for a parameter's name, in place of the noise, or null. The loss's are <c>(loss).a</c> and <c>(loss).b</c>.</summary>
    public Func<string, Tensor?>? Reference { get; init; }

    /// <summary>The loss whose a, b and α are trained too.</summary>
    internal AucMarginLoss? MarginLoss { get; private protected init; }

    /// <inheritdoc/>
    public sealed override IOptimizer Create(IReadOnlyList<(string Name, Parameter Parameter)> parameters)
    {
        ArgumentNullException.ThrowIfNull(parameters);
        (UpdateRule rule, double momentum) = Rule();
        (string, Tensor)[] all = [.. parameters.Select(entry => (entry.Name, (Tensor)entry.Parameter)),
            .. MarginLoss?.Join(parameters.Count > 0 ? parameters[0].Parameter : null) ?? []];
        return new AucOptimizer(this, rule, new ParameterGroup(all, LearningRate) { Momentum = momentum, WeightDecay = WeightDecay });
    }

    /// <summary>Whether the step that has just been made also moves α.</summary>
    internal virtual bool Ascends => true;

    private protected abstract (UpdateRule Rule, double Momentum) Rule();
}
