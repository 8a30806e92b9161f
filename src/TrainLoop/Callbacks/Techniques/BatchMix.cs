using TrainLoop.Inspection;

namespace TrainLoop.Callbacks;

/// <summary>How the samples of one batch are mixed. Its tensors are disposed with the batch.</summary>
/// <param name="Partners">For each sample, the position of the one that it is mixed with.</param>
/// <param name="Shares">Each sample's own share λ, or a single one for all.</param>
public sealed record BatchMix(Tensor Partners, Tensor Shares)
{
    /// <summary>Each sample's partner's row of a tensor.</summary>
    public Tensor OfPartners(Tensor values) => (values ?? throw new ArgumentNullException(nameof(values))).index_select(0, Partners);

    /// <summary>λ times each row of a tensor, plus 1 − λ times its partner's.</summary>
    public Tensor Blend(Tensor values) => Blend(values, OfPartners(values));

    internal Tensor Blend(Tensor own, Tensor other)
    {
        Tensor shares = Shares.As(own.dtype).AlongSamples(Math.Max(1, own.dim()));
        return own.mul(shares).Plus(other.mul(shares.SubtractedFrom(1)));
    }
}
