using System.Numerics;
using System.Runtime.CompilerServices;

namespace TrainLoop;

internal sealed class SgdRule(bool nesterov, double dampening) : UpdateRule
{
    private const string Velocity = "momentum_buffer";

    public override string Name => "SGD";

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group)
    {
        Tensor direction = WithDecay(gradient, state, group);
        if (group.Momentum != 0)
        {
            double intake = Intake(state);
            Tensor velocity = state.Buffer(Velocity).TimesInPlace(group.Momentum).PlusInPlace(direction, intake);
            direction = nesterov ? direction.Plus(velocity, group.Momentum) : velocity;
        }

        state.Parameter.PlusInPlace(direction, -group.LearningRate);
    }

    public override bool TryApplyFused(ParameterState state, Span<float> weights, Span<float> gradient, ParameterGroup group)
    {
        if (group.Momentum == 0)
            FusedPass.Run(new Plain(group), weights, gradient);
        else
            FusedPass.Run(new WithMomentum(group, Intake(state), nesterov), weights, gradient, state.Buffer(Velocity).Elements<float>());
        return true;
    }

    // The first gradient enters undamped.
    private double Intake(ParameterState state) => state.Has(Velocity) ? 1 - dampening : 1;

    private readonly struct Plain(ParameterGroup group) : IFusedKernel
    {
        private readonly Vector<float> _rate = new((float)group.LearningRate), _decay = new((float)group.WeightDecay);

        public static int Buffers => 0;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Update(ref Vector<float> weight, Vector<float> gradient, ref Vector<float> first, ref Vector<float> second) =>
            weight -= _rate * (gradient + (_decay * weight));
    }

    private readonly struct WithMomentum(ParameterGroup group, double intake, bool nesterov) : IFusedKernel
    {
        private readonly Vector<float> _rate = new((float)group.LearningRate), _decay = new((float)group.WeightDecay);
        private readonly Vector<float> _momentum = new((float)group.Momentum), _intake = new((float)intake);

        public static int Buffers => 1;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Update(ref Vector<float> weight, Vector<float> gradient, ref Vector<float> first, ref Vector<float> second)
        {
            gradient += _decay * weight;
            Vector<float> velocity = first = FusedPass.ZeroIfNegligible((_momentum * first) + (_intake * gradient));
            weight -= _rate * (nesterov ? gradient + (_momentum * velocity) : velocity);
        }
    }
}
