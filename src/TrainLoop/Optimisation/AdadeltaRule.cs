namespace TrainLoop;

internal sealed class AdadeltaRule(double rho, double epsilon) : UpdateRule
{
    public override string Name => "Adadelta";

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group)
    {
        gradient = WithDecay(gradient, state, group);
        Tensor gradientSize = state.Buffer("square_avg").AverageSquareInPlace(gradient, rho).Plus(epsilon).sqrt_();
        Tensor delta = state.Buffer("acc_delta").Plus(epsilon).sqrt_().div_(gradientSize).mul_(gradient);
        state.Buffer("acc_delta").AverageSquareInPlace(delta, rho);
        state.Parameter.PlusInPlace(delta, -group.LearningRate);
    }
}
