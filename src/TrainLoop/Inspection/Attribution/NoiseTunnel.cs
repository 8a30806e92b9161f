namespace TrainLoop.Inspection;

/// <summary>The mean of the integrated gradients of noisy copies of the sample, which gives a smoother picture.</summary>
public sealed class NoiseTunnel : IntegratedGradients
{
    /// <summary>The number of copies.</summary>
    public int Copies { get; init => field = (int)Require.Positive(value, nameof(Copies)); } = 5;

    /// <summary>The standard deviation of the Gaussian noise, in the input's units.</summary>
    public double Noise { get; init => field = Require.NotNegative(value, nameof(Noise)); } = 1;

    private protected override (Tensor Values, double Change) Attribute(Func<Tensor, Tensor> output, Tensor sample, Generator generator)
    {
        List<(Tensor Values, double Change)> copies = [];
        for (int copy = 0; copy < Copies; copy++)
            copies.Add(base.Attribute(output, Baseline.Gaussian(Noise).For(sample, generator), generator));
        return (stack(copies.Select(copy => copy.Values)).mean([0]), copies.Average(copy => copy.Change));
    }
}
