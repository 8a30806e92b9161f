using System.Numerics;
using System.Runtime.CompilerServices;

namespace TrainLoop;

internal sealed class AdamRule(double beta2, double epsilon, bool decoupled, bool amsgrad) : UpdateRule
{
    private const string Mean = "exp_avg", MeanSquare = "exp_avg_sq", LargestMeanSquare = "max_exp_avg_sq";

    // In this many steps, moments that were kept from the denormal numbers cannot decay that far.
    private const int GuardPeriod = 8;

    public override string Name => decoupled ? "AdamW" : "Adam";

    public override void Apply(ParameterState state, Tensor gradient, ParameterGroup group)
    {
        if (decoupled)
            state.Parameter.TimesInPlace(Shrink(group));
        else
            gradient = WithDecay(gradient, state, group);
        Tensor mean = state.Buffer(Mean).TimesInPlace(group.Momentum).PlusInPlace(gradient, 1 - group.Momentum);
        Tensor square = state.Buffer(MeanSquare).AverageSquareInPlace(gradient, beta2);
        if (amsgrad)
            square = state.Buffer(LargestMeanSquare).copy_(state.Buffer(LargestMeanSquare).maximum(square));
        (double rate, double scaledEpsilon) = Corrected(state, group);
        state.Parameter.PlusInPlace(mean.div(square.sqrt().Plus(scaledEpsilon)), -rate);
    }

    public override bool TryApplyFused(ParameterState state, Span<float> weights, Span<float> gradient, ParameterGroup group)
    {
        if (amsgrad)
            return false;
        (double rate, double scaledEpsilon) = Corrected(state, group);
        var kernel = new Kernel(rate, group.Momentum, beta2, scaledEpsilon, decoupled ? 0 : group.WeightDecay, decoupled ? Shrink(group) : 1, guards: state.Steps % GuardPeriod == 1);
        FusedPass.Run(kernel, weights, gradient, state.Buffer(Mean).Elements<float>(), state.Buffer(MeanSquare).Elements<float>());
        return true;
    }

    private static double Shrink(ParameterGroup group) => 1 - (group.LearningRate * group.WeightDecay);

    // Both bias corrections are folded into two numbers, which leaves one root and one division per element.
    private (double Rate, double Epsilon) Corrected(ParameterState state, ParameterGroup group)
    {
        double root = Math.Sqrt(1 - Math.Pow(beta2, state.Steps));
        return (group.LearningRate * root / (1 - Math.Pow(group.Momentum, state.Steps)), epsilon * root);
    }

    private readonly struct Kernel(double rate, double beta1, double beta2, double epsilon, double decay, double shrink, bool guards) : IFusedKernel
    {
        // Its root, 1e-18, vanishes beside any usual epsilon.
        private const float LeastSquare = 1e-36f;

        private readonly Vector<float> _descent = new((float)-rate), _epsilon = new((float)epsilon), _decay = new((float)decay), _shrink = new((float)shrink);
        private readonly Vector<float> _beta1 = new((float)beta1), _rest1 = new((float)(1 - beta1)), _beta2 = new((float)beta2), _rest2 = new((float)(1 - beta2));
        private readonly bool _decays = decay != 0 || shrink != 1;

        public static int Buffers => 2;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Update(ref Vector<float> weight, Vector<float> gradient, ref Vector<float> first, ref Vector<float> second)
        {
            Vector<float> before = weight;
            // The branches go the same way for a whole pass, so they cost less than the arithmetic that they skip.
            if (_decays)
                (gradient, before) = (Vector.MultiplyAddEstimate(_decay, before, gradient), _shrink * before);
            Vector<float> mean = Vector.MultiplyAddEstimate(_beta1, first, _rest1 * gradient), square = Vector.MultiplyAddEstimate(_rest2 * gradient, gradient, _beta2 * second);
            if (guards)
                (mean, square) = (FusedPass.ZeroIfNegligible(mean), Vector.MaxNative(new(LeastSquare), square));
            (first, second) = (mean, square);
            weight = Vector.MultiplyAddEstimate(_descent, mean / (Vector.SquareRoot(square) + _epsilon), before);
        }
    }
}
