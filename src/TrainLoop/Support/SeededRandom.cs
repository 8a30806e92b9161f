namespace TrainLoop;

/// <summary>What a random stream is for; streams of different purposes never coincide. Saved runs rely on these numbers.</summary>
internal enum RandomPurpose
{
    Order = 1,
    Sample = 2,
    Batch = 3,
    Split = 4,
    Step = 5,
    Evaluation = 6,
    Callback = 7,
    EpochStart = 8,
    StepsDone = 9,
    EpochEnd = 10,
    Update = 11,
}

/// <summary>
/// A SplitMix64 stream, addressed by the seed and a position in the run. <see cref="Random"/>'s own seeded generator takes
/// only 31 bits, so the samples of a long run would share streams, and it may change between .NET versions.
/// </summary>
internal sealed class SeededRandom(ulong key) : Random
{
    private const ulong Increment = 0x9E3779B97F4A7C15;

    private ulong _state = key;

    public static ulong Key(int seed, RandomPurpose purpose, params ReadOnlySpan<long> position)
    {
        ulong key = Absorb(Absorb(0, seed), (long)purpose);
        foreach (long coordinate in position)
            key = Absorb(key, coordinate);
        return key;
    }

    /// <summary>Rank 0 draws what a single process would.</summary>
    public static ulong OfRank(ulong key, int rank) => rank == 0 ? key : Absorb(key, rank);

    public static SeededRandom For(int seed, RandomPurpose purpose, params ReadOnlySpan<long> position) => new(Key(seed, purpose, position));

    /// <summary>A name as a coordinate. <see cref="string.GetHashCode()"/> differs between processes.</summary>
    public static long Coordinate(string name) => (long)name.Aggregate(0UL, (key, letter) => Absorb(key, letter));

    public static long[] Permutation(long count, Random random)
    {
        long[] order = new long[count];
        for (long i = 0; i < count; i++)
        {
            long j = random.NextInt64(i + 1);
            order[i] = order[j];
            order[j] = i;
        }

        return order;
    }

    public override int Next() => (int)NextInt64(int.MaxValue);

    public override int Next(int maxValue) => (int)NextInt64(maxValue);

    public override int Next(int minValue, int maxValue) => (int)NextInt64(minValue, maxValue);

    public override long NextInt64() => NextInt64(long.MaxValue);

    public override long NextInt64(long maxValue) => NextInt64(0, maxValue);

    public override long NextInt64(long minValue, long maxValue)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(maxValue, minValue);
        ulong range = (ulong)(maxValue - minValue);
        ulong high = Math.BigMul(NextBits(), range, out ulong low);
        // Draws that would make some values likelier than others are rejected.
        while (low < range && low < (0 - range) % range)
            high = Math.BigMul(NextBits(), range, out low);
        return minValue + (long)high;
    }

    public override double NextDouble() => (NextBits() >> 11) * (1.0 / (1UL << 53));

    public override float NextSingle() => (NextBits() >> 40) * (1f / (1 << 24));

    public override void NextBytes(byte[] buffer) => NextBytes(buffer.AsSpan());

    public override void NextBytes(Span<byte> buffer)
    {
        foreach (ref byte value in buffer)
            value = (byte)(NextBits() >> 56);
    }

    protected override double Sample() => NextDouble();

    private ulong NextBits() => Mix(_state += Increment);

    private static ulong Absorb(ulong key, long value) => Mix(Mix(key + Increment) ^ (ulong)value);

    private static ulong Mix(ulong bits)
    {
        bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9;
        bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB;
        return bits ^ (bits >> 31);
    }
}
