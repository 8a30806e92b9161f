namespace TrainLoop.Inspection;

/// <summary>The input that an <see cref="AttributionMethod"/> compares a sample with.</summary>
public sealed class Baseline
{
    private readonly Func<Tensor, Generator, Tensor> _make;

    private Baseline(Func<Tensor, Generator, Tensor> make) => _make = make;

    /// <summary>All zeros.</summary>
    public static Baseline Zeros { get; } = new((sample, _) => zeros_like(sample));

    /// <summary>Uniform noise from <paramref name="minimum"/> to <paramref name="maximum"/>.</summary>
    public static Baseline Uniform(double minimum = 0, double maximum = 1)
    {
        double width = Require.NotNegative(Require.Finite(maximum) - Require.Finite(minimum), "maximum - minimum");
        return new((sample, generator) => rand(sample.shape, device: CPU, generator: generator).to(sample.dtype, sample.device).Times(width).Plus(minimum));
    }

    /// <summary>The sample itself, plus Gaussian noise.</summary>
    public static Baseline Gaussian(double standardDeviation = 1)
    {
        Require.NotNegative(standardDeviation);
        return new((sample, generator) => sample.Plus(randn(sample.shape, device: CPU, generator: generator).to(sample.dtype, sample.device), standardDeviation));
    }

    /// <summary>A tensor of the sample's shape, or one that broadcasts to it, such as a mean for each channel. It stays the caller's.</summary>
    public static Baseline Of(Tensor values)
    {
        ArgumentNullException.ThrowIfNull(values);
        return new((sample, _) => values.dim() <= sample.dim() && values.shape.Reverse().Zip(sample.shape.Reverse()).All(pair => pair.First == 1 || pair.First == pair.Second)
            ? values.detach().to(sample.dtype, sample.device).expand(sample.shape)
            : throw new ArgumentException(Invariant($"The baseline has shape {values.shape}, and the sample {sample.shape}. Give it the sample's shape, or one that broadcasts to it.")));
    }

    internal Tensor For(Tensor sample, Generator generator) => _make(sample, generator);
}
