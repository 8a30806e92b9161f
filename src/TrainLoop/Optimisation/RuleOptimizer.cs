namespace TrainLoop;

/// <summary>Applies an update rule to every parameter that has a gradient.</summary>
internal sealed class RuleOptimizer(UpdateRule rule, ParameterGroup[] groups) : IOptimizer
{
    private readonly (ParameterGroup Group, ParameterState State)[] _parameters =
        [.. groups.SelectMany(group => group.Names.Zip(group.Parameters, (name, parameter) => (group, new ParameterState(name, parameter))))];

    public IReadOnlyList<ParameterGroup> Groups => groups;

    public string RuleName => rule.Name;

    public void Step()
    {
        foreach ((ParameterGroup group, ParameterState state) in _parameters)
        {
            TensorHandle parameter = state.Parameter.Raw();
            using TensorHandle gradient = parameter.Gradient();
            if (!gradient.Exists || !parameter.RequiresGradient)
                continue;
            state.Steps++;
            Span<float> weights = parameter.Floats, gradients = gradient.Floats;
            if (weights.IsEmpty || gradients.Length != weights.Length || !rule.TryApplyFused(state, weights, gradients, group))
                ApplyAnywhere(state, group);
        }
    }

    public void SaveState(StateBag state)
    {
        state.Set("rule", rule.Name);
        foreach ((_, ParameterState parameter) in _parameters)
            parameter.SaveState(state.Section($"parameters/{parameter.Name}"));
    }

    public void LoadState(StateBag state)
    {
        string saved = state.Contains("rule") ? state.GetString("rule") : "another kind";
        if (saved != rule.Name)
            throw new InvalidOperationException($"The saved optimizer is {saved} and this one is {rule.Name}. Use the same optimizer, or load the weights only.");
        foreach ((_, ParameterState parameter) in _parameters)
            parameter.LoadState(state.Section($"parameters/{parameter.Name}"));
    }

    public void Dispose()
    {
        foreach ((_, ParameterState state) in _parameters)
            state.Dispose();
    }

    private void ApplyAnywhere(ParameterState state, ParameterGroup group)
    {
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        Tensor gradient = state.Parameter.grad!;
        // TorchSharp lets any tensor be set as a gradient.
        if (!gradient.shape.AsSpan().SequenceEqual(state.Parameter.shape))
            throw new InvalidOperationException(Invariant($"The gradient of '{state.Name}' has shape {gradient.shape}, and the parameter has {state.Parameter.shape}. Set a gradient of the parameter's shape."));
        if (gradient.is_complex())
            throw new NotSupportedException($"The parameter '{state.Name}' is complex. Keep it as real numbers, and use view_as_complex in the forward pass.");
        rule.Apply(state, gradient.is_sparse ? gradient.to_dense() : gradient, group);
    }
}
