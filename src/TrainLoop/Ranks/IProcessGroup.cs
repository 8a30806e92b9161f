namespace TrainLoop;

/// <summary>
/// The ranks that train together. Every rank must make the same calls in the same order, and each call waits for all of them.
/// Where ranks differ in the call or its <c>purpose</c>, all throw rather than hang.
/// </summary>
public interface IProcessGroup
{
    /// <summary>This rank's number, from 0.</summary>
    int Rank { get; }

    /// <summary>The number of ranks.</summary>
    int Size { get; }

    /// <summary>This rank's number among those on its machine, from 0.</summary>
    int LocalRank { get; }

    /// <summary>Waits for all ranks.</summary>
    void Barrier(string purpose = "");

    /// <summary>Overwrites every rank's bytes with those of <paramref name="root"/>.</summary>
    void Broadcast(Span<byte> data, int root = 0, string purpose = "");

    /// <summary>Replaces each number by its sum over the ranks. All get the same bits.</summary>
    void AllReduce(Span<float> values, string purpose = "");

    /// <summary>Replaces each number by its sum over the ranks. All get the same bits.</summary>
    void AllReduce(Span<double> values, string purpose = "");

    /// <summary>Every rank's bytes, in rank order. Their lengths may differ.</summary>
    IReadOnlyList<byte[]> AllGather(ReadOnlySpan<byte> data, string purpose = "");

    /// <summary>Makes the other ranks' next call throw a <see cref="RankFailedException"/>. Loops do this for errors inside them.</summary>
    void Fail(Exception cause);
}
