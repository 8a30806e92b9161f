namespace TrainLoop.Auc;

/// <summary>What every <see cref="AucOptimizerRecipe"/> creates.</summary>
internal sealed class AucOptimizer : IOptimizer
{
    private readonly AucOptimizerRecipe _recipe;
    private readonly ProximalRule _proximal;
    private readonly CompositionalRule? _compositional;
    private readonly RuleOptimizer _descent;

    public AucOptimizer(AucOptimizerRecipe recipe, UpdateRule rule, ParameterGroup group)
    {
        (_recipe, _proximal, _compositional) = (recipe, new ProximalRule(recipe, rule, group), rule as CompositionalRule);
        _descent = new RuleOptimizer(_proximal, [group]);
    }

    public IReadOnlyList<ParameterGroup> Groups => _descent.Groups;

    public void Step()
    {
        _descent.Step();
        _proximal.Steps++;
        if (_recipe.Ascends)
            _recipe.MarginLoss?.Ascend(Groups[0].LearningRate);
    }

    /// <summary>The part of a decay event that other optimizers lack.</summary>
    public void Decay(double innerFactor)
    {
        _proximal.Recentre();
        _compositional?.InnerDivisor *= innerFactor;
    }

    public void SaveState(StateBag state)
    {
        _descent.SaveState(state);
        _proximal.SaveState(state.Section("proximal"));
        if (_compositional is not null)
            state.Set("inner_divisor", _compositional.InnerDivisor);
    }

    public void LoadState(StateBag state)
    {
        _descent.LoadState(state);
        _proximal.LoadState(state.Section("proximal"));
        _compositional?.InnerDivisor = state.GetDouble("inner_divisor");
    }

    public void Dispose()
    {
        _descent.Dispose();
        _proximal.Dispose();
    }
}
