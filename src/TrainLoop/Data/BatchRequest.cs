namespace TrainLoop;

/// <summary>The samples that a dataset is asked for, and the randomness that it may use for them.</summary>
public sealed record BatchRequest(IReadOnlyList<long> Indices)
{
    /// <summary>The samples' positions in the dataset.</summary>
    public IReadOnlyList<long> Indices { get; init; } = Indices;

    /// <summary>The loop's seed.</summary>
    public int Seed { get; init; }

    /// <summary>The epoch that the batch belongs to, from 0.</summary>
    public int Epoch { get; init; }

    /// <summary>How often the loop has been through the data. Always 0 in evaluation.</summary>
    public int Pass { get; init; }

    /// <summary>Whether the batch will be trained on.</summary>
    public bool IsTraining { get; init; }

    /// <summary>A stream that depends on the seed, the pass and the index only, and so not on batch size or workers.</summary>
    public Random RandomFor(long index) => SeededRandom.For(Seed, RandomPurpose.Sample, Pass, index);

    /// <summary>A stream for choices that concern the whole batch; it depends on the seed, the pass and all indices.</summary>
    public Random RandomForBatch() => SeededRandom.For(Seed, RandomPurpose.Batch, [Pass, .. Indices]);
}
