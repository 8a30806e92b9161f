using TorchSharp.Modules;

namespace TrainLoop.Optimizers;

/// <summary>One of TrainLoop's own optimizers, to which parameter groups can be added.</summary>
public sealed class BuiltInOptimizerRecipe : OptimizerRecipe
{
    private readonly UpdateRule _rule;
    private readonly GroupRecipe[] _groups;

    internal BuiltInOptimizerRecipe(UpdateRule rule, double learningRate, double momentum, double weightDecay)
        : this(rule, [new GroupRecipe(_ => true, Require.NotNegative(learningRate), Require.NotNegative(momentum), Require.NotNegative(weightDecay))])
    {
    }

    private BuiltInOptimizerRecipe(UpdateRule rule, GroupRecipe[] groups) => (_rule, _groups) = (rule, groups);

    /// <summary>
    /// A recipe in which some parameters have settings of their own. A parameter joins the first added group that wants it.
    /// Group 0 has the rest, and the added groups follow in order.
    /// </summary>
    /// <param name="names">Chooses parameters by name, such as <c>name => name.EndsWith("bias")</c>.</param>
    /// <param name="learningRate">By default, the optimizer's.</param>
    /// <param name="weightDecay">By default, the optimizer's.</param>
    /// <param name="momentum">The momentum, or Adam's β1. By default, the optimizer's.</param>
    public BuiltInOptimizerRecipe WithGroup(Func<string, bool> names, double? learningRate = null, double? weightDecay = null, double? momentum = null)
    {
        ArgumentNullException.ThrowIfNull(names);
        GroupRecipe rest = _groups[0];
        return new(_rule, [.. _groups, new GroupRecipe(
            names,
            Require.NotNegative(learningRate ?? rest.LearningRate, nameof(learningRate)),
            Require.Fraction(momentum ?? rest.Momentum, nameof(momentum)),
            Require.NotNegative(weightDecay ?? rest.WeightDecay, nameof(weightDecay)))]);
    }

    /// <inheritdoc/>
    public override IOptimizer Create(IReadOnlyList<(string Name, Parameter Parameter)> parameters)
    {
        ILookup<int, (string, Tensor)> members = parameters.ToLookup(
            entry => Math.Max(0, Array.FindIndex(_groups, 1, group => group.Wants(entry.Name))),
            entry => (entry.Name, (Tensor)entry.Parameter));
        if (Enumerable.Range(1, _groups.Length - 1).FirstOrDefault(index => !members.Contains(index)) is > 0 and int empty)
            throw new InvalidOperationException(Invariant($"The optimizer's group {empty} matches no parameter. Give WithGroup a test that one of these passes: {Quoted(parameters.Select(entry => entry.Name))}."));
        return new RuleOptimizer(_rule, [.. _groups.Select((group, index) =>
            new ParameterGroup(members[index], group.LearningRate) { Momentum = group.Momentum, WeightDecay = group.WeightDecay })]);
    }

    private sealed record GroupRecipe(Func<string, bool> Wants, double LearningRate, double Momentum, double WeightDecay);
}
