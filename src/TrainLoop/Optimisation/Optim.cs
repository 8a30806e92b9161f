using TorchSharp.Modules;

namespace TrainLoop;

/// <summary>Optimizers with PyTorch's arithmetic and defaults.</summary>
public static class Optim
{
    /// <summary>Stochastic gradient descent, optionally with momentum.</summary>
    public static BuiltInOptimizerRecipe Sgd(double learningRate, double momentum = 0, double weightDecay = 0, bool nesterov = false, double dampening = 0) =>
        nesterov && (momentum == 0 || dampening != 0)
            ? throw new ArgumentException("nesterov needs a momentum above 0 and no dampening. Set momentum, for example to 0.9.", nameof(nesterov))
            : new(new SgdRule(nesterov, Require.Fraction(dampening)), learningRate, Require.Fraction(momentum), weightDecay);

    /// <summary>Adam; weight decay is added to the gradient.</summary>
    public static BuiltInOptimizerRecipe Adam(
        double learningRate = 1e-3, double weightDecay = 0, double beta1 = 0.9, double beta2 = 0.999, double epsilon = 1e-8, bool amsgrad = false) =>
        new(new AdamRule(Require.Fraction(beta2), Require.NotNegative(epsilon), decoupled: false, amsgrad), learningRate, Require.Fraction(beta1), weightDecay);

    /// <summary>Adam with weight decay applied to the weights themselves.</summary>
    public static BuiltInOptimizerRecipe AdamW(
        double learningRate = 1e-3, double weightDecay = 0.01, double beta1 = 0.9, double beta2 = 0.999, double epsilon = 1e-8, bool amsgrad = false) =>
        new(new AdamRule(Require.Fraction(beta2), Require.NotNegative(epsilon), decoupled: true, amsgrad), learningRate, Require.Fraction(beta1), weightDecay);

    /// <summary>RMSprop; <paramref name="alpha"/> is the decay of the mean square.</summary>
    public static BuiltInOptimizerRecipe RmsProp(
        double learningRate = 0.01, double momentum = 0, double weightDecay = 0, double alpha = 0.99, double epsilon = 1e-8, bool centered = false) =>
        new(new RmsPropRule(Require.Fraction(alpha), Require.NotNegative(epsilon), centered), learningRate, Require.Fraction(momentum), weightDecay);

    /// <summary>Adadelta; <paramref name="rho"/> is the decay of its two mean squares.</summary>
    public static BuiltInOptimizerRecipe Adadelta(double learningRate = 1, double weightDecay = 0, double rho = 0.9, double epsilon = 1e-6) =>
        new(new AdadeltaRule(Require.Fraction(rho), Require.NotNegative(epsilon)), learningRate, 0, weightDecay);

    /// <summary>An optimizer named in a configuration, in any case.</summary>
    /// <param name="name">adam, adamw, rmsprop, adadelta, or sgd (rate 0.01, Nesterov momentum 0.9).</param>
    /// <param name="learningRate">By default, that optimizer's own.</param>
    public static BuiltInOptimizerRecipe Named(string name, double? learningRate = null) => name?.ToUpperInvariant() switch
    {
        "ADAM" => Adam(learningRate ?? 1e-3),
        "ADAMW" => AdamW(learningRate ?? 1e-3),
        "RMSPROP" => RmsProp(learningRate ?? 0.01),
        "ADADELTA" => Adadelta(learningRate ?? 1),
        "SGD" => Sgd(learningRate ?? 0.01, momentum: 0.9, nesterov: true),
        _ => throw new ArgumentException($"There is no optimizer called '{name}'. Use adam, adamw, rmsprop, adadelta or sgd, or Optim.FromTorchSharp.", nameof(name)),
    };

    /// <summary>
    /// Several optimizers, each with its own parameters, which get only the gradients of its own losses. There is one forward
    /// pass, and all gradients are taken before any update.
    /// </summary>
    public static OptimizerRecipe Several(params OptimizerPart[] parts) => new SeveralOptimizersRecipe(parts, alternates: false);

    /// <summary>The same, but each optimizer has a forward pass of its own and sees the updates of those before it, as a GAN needs.</summary>
    public static OptimizerRecipe Alternating(params OptimizerPart[] parts) => new SeveralOptimizersRecipe(parts, alternates: true);

    /// <summary>A TorchSharp optimizer, as in <c>parameters => torch.optim.Adagrad(parameters)</c>. Schedules set its rates.</summary>
    public static OptimizerRecipe FromTorchSharp(Func<IReadOnlyList<Parameter>, optim.Optimizer> create) =>
        new TorchSharpOptimizer.Recipe(create ?? throw new ArgumentNullException(nameof(create)));
}
