namespace TrainLoop.Callbacks;

/// <summary>How <see cref="MixedPrecision"/> scales Float16 losses, so that small gradients do not round to 0.</summary>
public sealed record LossScaler
{
    // Gradients that are never finite would otherwise halve the scale to 0.
    private const double Smallest = 1.0 / (1 << 24);

    /// <summary>The first scale.</summary>
    public double Start { get; init => field = Require.AboveZero(value, nameof(Start)); } = 512;

    /// <summary>Divides the scale after an overflow, and multiplies it after <see cref="CleanSteps"/>. With 1, the scale is fixed.</summary>
    public double Factor
    {
        get;
        init => field = Require.Finite(value, nameof(Factor)) >= 1 ? value : throw new ArgumentOutOfRangeException(nameof(Factor), Invariant($"Factor is {value}. Use 1 or more."));
    } = 2;

    /// <summary>The updates in a row without overflow that raise the scale.</summary>
    public int CleanSteps { get; init => field = (int)Require.Positive(value, nameof(CleanSteps)); } = 500;

    /// <summary>The scale is not raised above this.</summary>
    public double Max { get; init => field = Require.AboveZero(value, nameof(Max)); } = 1 << 24;

    internal double Lowered(double scale) => Math.Max(scale / Factor, Math.Min(scale, Smallest));

    internal double Raised(double scale) => Math.Min(scale * Factor, Math.Max(scale, Max));
}
