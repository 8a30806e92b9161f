namespace TrainLoop;

/// <summary>One part of a batch's loss: its mean over <paramref name="Items"/>, which are of the kind <paramref name="Kind"/>.</summary>
/// <param name="Name">The key in the history.</param>
/// <param name="Root">The mean or, with <see cref="RootGradient"/>, what it was computed from. Valid only while the batch is.</param>
/// <param name="Value">The mean as a number.</param>
/// <param name="Weight">The factor in the total.</param>
/// <param name="Items">What the mean is over.</param>
/// <param name="Kind">The index of the loop's loss, or <see cref="Samples"/> for a term that is added on the way.</param>
internal sealed record LossTerm(string Name, Tensor Root, Reading Value, double Weight, long Items, int Kind)
{
    public const int Samples = -1;

    public Tensor? RootGradient { get; init; }

    /// <summary>A scalar with the mean's gradient.</summary>
    public Tensor Differentiable() => RootGradient is null ? Root : Root.mul(RootGradient).sum();

    /// <summary>A scalar with the mean's gradient and its value.</summary>
    public Tensor Exact()
    {
        Tensor carrier = Differentiable();
        return RootGradient is null ? carrier : carrier.Plus(carrier.detach(), -1).Plus(Value.Value);
    }

    public static LossTerm Of(string name, Tensor values, double weight, long items, int kind)
    {
        Tensor mean = values.dim() == 0 ? values : values.mean();
        return new LossTerm(name, mean, Reading.MeanOf(mean), weight, items, kind);
    }
}

/// <summary>The numbers that one batch produced.</summary>
internal sealed class BatchScore
{
    public long Samples { get; set; }

    public List<LossTerm> Terms { get; } = [];

    public List<(string Name, Reading Mean, long Items)> Metrics { get; } = [];

    /// <summary>Whether terms may still be added.</summary>
    public bool IsOpen { get; set; } = true;
}
