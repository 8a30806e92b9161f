namespace TrainLoop;

internal sealed class RmsPropRule(double alpha, double epsilon, bool centered) : UpdateRule
{
    public override string Name => "RMSprop";

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group)
    {
        gradient = WithDecay(gradient, state, group);
        Tensor spread = state.Buffer("square_avg").AverageSquareInPlace(gradient, alpha);
        if (centered)
            spread = spread.sub(state.Buffer("grad_avg").TimesInPlace(alpha).PlusInPlace(gradient, 1 - alpha).square());
        Tensor direction = gradient.div(spread.sqrt().Plus(epsilon));
        if (group.Momentum != 0)
            direction = state.Buffer("momentum_buffer").TimesInPlace(group.Momentum).PlusInPlace(direction);
        state.Parameter.PlusInPlace(direction, -group.LearningRate);
    }
}
