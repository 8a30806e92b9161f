namespace TrainLoop;

/// <summary>The arithmetic of one optimizer, for one parameter.</summary>
internal abstract class UpdateRule
{
    /// <summary>Tells saved states of different rules apart.</summary>
    public abstract string Name { get; }

    /// <summary>The update in tensor operations, for any device and type. Runs without gradients, in a dispose scope.</summary>
    public abstract void Apply(ParameterState state, Tensor gradient, ParameterGroup group);

    /// <summary>The same in one pass over flat Float32 memory; false if the rule has no such pass.</summary>
    public virtual bool TryApplyFused(ParameterState state, Span<float> weights, Span<float> gradient, ParameterGroup group) => false;

    protected static Tensor WithDecay(Tensor gradient, ParameterState state, ParameterGroup group) =>
        group.WeightDecay == 0 ? gradient : gradient.Plus(state.Parameter, group.WeightDecay);
}
