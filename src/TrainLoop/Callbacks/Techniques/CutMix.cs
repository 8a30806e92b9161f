namespace TrainLoop.Callbacks;

/// <summary>Trains on pictures [samples, channels, height, width] with a box from another picture. The targets are mixed by area.</summary>
/// <param name="alpha">The share outside the box, before that is clipped at the edges, is drawn from Beta(α, α) for each batch.</param>
public sealed class CutMix(double alpha = 1) : BatchMixer
{
    private readonly double _alpha = Require.AboveZero(alpha);

    /// <summary>A copy of the pictures with the partners' box, and the share that is left of each.</summary>
    internal static (Tensor Pictures, double Share) Paste(Tensor pictures, Tensor partners, double share, long centreY, long centreX)
    {
        ((long top, long height), (long left, long width)) = (Side(pictures.size(2), centreY), Side(pictures.size(3), centreX));
        Tensor copy = pictures.clone();
        Box(copy).copy_(Box(pictures).index_select(0, partners));
        return (copy, 1 - ((double)(height * width) / (pictures.size(2) * pictures.size(3))));

        Tensor Box(Tensor whole) => whole.narrow(2, top, height).narrow(3, left, width);

        (long Start, long Length) Side(long size, long centre)
        {
            long length = (long)Math.Round(size * Math.Sqrt(1 - share)), start = centre - (length / 2);
            return (Math.Max(start, 0), Math.Min(start + length, size) - Math.Max(start, 0));
        }
    }

    /// <inheritdoc/>
    protected override BatchMix Mix(SupervisedBatch batch, Tensor partners, Random random)
    {
        if (batch.Input.shape is not [_, _, long height, long width])
            throw new InvalidOperationException(Invariant($"{Name} got inputs of shape {batch.Input.shape}. Give it pictures [samples, channels, height, width], or use MixUp."));
        (batch.Input, double share) = Paste(batch.Input, partners, DrawShares(_alpha, 1, random).ToNumber(), random.NextInt64(height), random.NextInt64(width));
        return new BatchMix(partners, tensor((float)share, device: partners.device));
    }
}
