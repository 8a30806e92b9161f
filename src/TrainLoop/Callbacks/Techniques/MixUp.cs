namespace TrainLoop.Callbacks;

/// <summary>Trains on blends of two samples, λ·x + (1 − λ)·x′. The sample's own share λ is never below a half.</summary>
/// <param name="alpha">λ is the larger of a draw from Beta(α, α) and its complement. A larger α mixes more.</param>
public sealed class MixUp(double alpha = 0.4) : BatchMixer
{
    private readonly double _alpha = Require.AboveZero(alpha);

    /// <summary>Whether each sample has a λ of its own. If not, one serves the batch, and losses may return their mean.</summary>
    public bool PerSample { get; init; } = true;

    /// <summary>Whether the inputs are blended. If not, the model does the mixing with <see cref="BatchMixer.Current"/>, say after an embedding.</summary>
    public bool MixesInputs { get; init; } = true;

    /// <inheritdoc/>
    protected override BatchMix Mix(SupervisedBatch batch, Tensor partners, Random random)
    {
        if (MixesInputs && !batch.Input.is_floating_point())
            throw new InvalidOperationException($"{Name} cannot blend {batch.Input.dtype} inputs. Convert them to floats, or set MixesInputs to false and call Current.Blend inside the model.");
        Tensor draws = DrawShares(_alpha, PerSample ? batch.Count : 1, random);
        var mix = new BatchMix(partners, draws.maximum(draws.SubtractedFrom(1)).to(ScalarType.Float32, partners.device));
        if (MixesInputs)
            batch.Input = mix.Blend(batch.Input);
        return mix;
    }
}
