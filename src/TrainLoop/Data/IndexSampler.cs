namespace TrainLoop.Data;

/// <summary>A sampler that chooses a sequence of samples, which is then cut into batches.</summary>
public abstract class IndexSampler : ISampler
{
    internal static IndexSampler InOrder { get; } = new Sequential();

    internal static IndexSampler Shuffled { get; } = new Permuted();

    /// <summary>The number of indices in every pass; by default, as many as there are samples.</summary>
    public virtual long IndexCount(long sampleCount) => sampleCount;

    /// <summary>The indices of one pass. They may repeat.</summary>
    /// <param name="sampleCount">The number of samples in the dataset.</param>
    /// <param name="random">The only randomness to use: it depends on the seed and the pass alone.</param>
    public abstract IEnumerable<long> Indices(long sampleCount, Random random);

    /// <inheritdoc/>
    public long BatchCount(SamplerRequest request)
    {
        ArgumentNullException.ThrowIfNull(request);
        return (IndexCount(request.SampleCount) + (request.DropLast ? 0 : request.BatchSize - 1)) / request.BatchSize;
    }

    /// <inheritdoc/>
    public IEnumerable<IReadOnlyList<long>> Batches(SamplerRequest request, Random random)
    {
        ArgumentNullException.ThrowIfNull(request);
        return Indices(request.SampleCount, random).Chunk(request.BatchSize).Where(batch => !request.DropLast || batch.Length == request.BatchSize);
    }

    private sealed class Sequential : IndexSampler
    {
        public override IEnumerable<long> Indices(long sampleCount, Random random)
        {
            for (long index = 0; index < sampleCount; index++)
                yield return index;
        }
    }

    private sealed class Permuted : IndexSampler
    {
        public override IEnumerable<long> Indices(long sampleCount, Random random) => SeededRandom.Permutation(sampleCount, random);
    }
}
