namespace TrainLoop.Auc;

/// <summary>Steps along a moving average of directions, in which the group's momentum weights the new one.</summary>
internal class AveragingRule : UpdateRule
{
    public override string Name => "PESG";

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group) =>
        state.Parameter.PlusInPlace(Averaged(state, "momentum_buffer", WithDecay(gradient, state, group), group.Momentum), -group.LearningRate);

    protected static Tensor Averaged(ParameterState state, string buffer, Tensor fresh, double weight) =>
        weight == 0 ? fresh : state.Has(buffer) ? state.Buffer(buffer).LerpInPlace(fresh, weight) : state.Buffer(buffer).copy_(fresh);
}

/// <summary>The inner and outer steps of <see cref="Pdsca"/>.</summary>
internal sealed class CompositionalRule(Pdsca recipe) : AveragingRule
{
    public override string Name => "PDSCA";

    /// <summary>What decay events have divided the inner rate by.</summary>
    public double InnerDivisor { get; set; } = 1;

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group)
    {
        if (recipe.Ascends)
        {
            base.Apply(state, gradient, group);
            return;
        }

        Tensor stepped = state.Parameter.Plus(WithDecay(gradient, state, group), -(recipe.InnerLearningRate ?? recipe.LearningRate) / InnerDivisor);
        state.Parameter.copy_(Averaged(state, "weight_buffer", stepped, recipe.Beta1));
    }
}
