namespace TrainLoop.Data;

/// <summary>
/// Decides which samples make up each training batch. A sampler that is also a callback of the loop's batch type hears the
/// run's events, and so can reweight the next pass. To choose only the order, derive from <see cref="IndexSampler"/>.
/// </summary>
public interface ISampler
{
    /// <summary>The number of batches in every pass.</summary>
    long BatchCount(SamplerRequest request);

    /// <summary>The batches of one pass, as indices into the dataset. Called when the pass begins.</summary>
    /// <param name="request">The sizes to work with.</param>
    /// <param name="random">The only randomness to use: it depends on the seed and the pass alone.</param>
    IEnumerable<IReadOnlyList<long>> Batches(SamplerRequest request, Random random);
}

/// <summary>What a sampler is told about the loop.</summary>
/// <param name="SampleCount">The number of samples in the dataset.</param>
/// <param name="BatchSize">The loop's batch size.</param>
/// <param name="DropLast">Whether a short last batch is left out.</param>
/// <param name="Pass">How often the loop has been through the data.</param>
public sealed record SamplerRequest(long SampleCount, int BatchSize, bool DropLast = false, int Pass = 0);
