using System.Diagnostics;

namespace TrainLoop.Benchmarks;

/// <summary>Adds up the time that a rank spends in a group's calls, which includes waiting for slower ranks.</summary>
internal sealed class TimedGroup(IProcessGroup world, Func<bool> counts) : IProcessGroup
{
    public double Seconds { get; private set; }

    public int Rank => world.Rank;

    public int Size => world.Size;

    public int LocalRank => world.LocalRank;

    public void Barrier(string purpose = "")
    {
        using Call call = new(this);
        world.Barrier(purpose);
    }

    public void Broadcast(Span<byte> data, int root = 0, string purpose = "")
    {
        using Call call = new(this);
        world.Broadcast(data, root, purpose);
    }

    public void AllReduce(Span<float> values, string purpose = "")
    {
        using Call call = new(this);
        world.AllReduce(values, purpose);
    }

    public void AllReduce(Span<double> values, string purpose = "")
    {
        using Call call = new(this);
        world.AllReduce(values, purpose);
    }

    public IReadOnlyList<byte[]> AllGather(ReadOnlySpan<byte> data, string purpose = "")
    {
        using Call call = new(this);
        return world.AllGather(data, purpose);
    }

    public void Fail(Exception cause) => world.Fail(cause);

    private void Add(long start) => Seconds += counts() ? Stopwatch.GetElapsedTime(start).TotalSeconds : 0;

    private readonly struct Call(TimedGroup group) : IDisposable
    {
        private readonly long _start = Stopwatch.GetTimestamp();

        public void Dispose() => group.Add(_start);
    }
}
