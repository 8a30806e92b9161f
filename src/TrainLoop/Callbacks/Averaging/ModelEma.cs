namespace TrainLoop.Callbacks;

/// <summary>
/// An exponential moving average of the weights, which starts as a copy of them. Floating buffers are averaged too, and integer
/// ones copied. By default it moves after every update, is validated as <c>ema/</c>, and leaves the model its live weights.
/// </summary>
/// <param name="decay">The share of the old average in the new one. It remembers about 1 / (1 − decay) updates.</param>
public sealed class ModelEma(double decay = 0.99) : WeightAveraging("ema", Every.Steps(1), validate: true, FinalWeights.Live)
{
    private readonly double _share = 1 - Require.Fraction(decay);

    /// <summary>Replaces the decay: returns the new average from the old one, the live tensor and the number of earlier updates.</summary>
    public Func<Tensor, Tensor, long, Tensor>? Rule { get; init; }

    /// <inheritdoc/>
    public override void OnStepStart(IRunContext run)
    {
        if (Average.IsEmpty)
            Average.Take(run.Model);
    }

    private protected override bool TakeIn(IRunContext run)
    {
        if (Rule is null)
            Average.Approach(run.Model, _share);
        else
            Average.Blend(run.Model, (average, live) => average.copy_(Rule(average, live, Updates)));
        return true;
    }
}
