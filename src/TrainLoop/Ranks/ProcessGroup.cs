using System.Numerics;
using System.Runtime.InteropServices;
using System.Text;

namespace TrainLoop.Ranks;

/// <summary>
/// An <see cref="IProcessGroup"/> on any transport. Each call opens with a small header from every rank, which has the same
/// size whatever the call. That is how a rank that has failed or left can answer a call that it never reached.
/// </summary>
/// <param name="rank">This rank's number.</param>
/// <param name="size">The number of ranks.</param>
/// <param name="localRank">Its number on its machine.</param>
public abstract class ProcessGroup(int rank, int size, int localRank) : IProcessGroup
{
    // The header of a real call has the bit of value 2 set.
    private const long Failed = 0, Left = 1, Cancelled = 4, Stopped = 5;

    private readonly Header[] _headers = new Header[size];
    private readonly int[] _lengths = new int[size];
    private RankFailedException? _lost;
    private Exception? _reported;
    private bool _hasLeft;

    /// <summary>The group of a process that trains alone.</summary>
    public static IProcessGroup Alone { get; } = new OneRank();

    /// <inheritdoc/>
    public int Rank => rank;

    /// <inheritdoc/>
    public int Size => size;

    /// <inheritdoc/>
    public int LocalRank => localRank;

    /// <inheritdoc/>
    public void Barrier(string purpose = "") => Open(nameof(Barrier), purpose, 0);

    /// <inheritdoc/>
    public void Broadcast(Span<byte> data, int root = 0, string purpose = "")
    {
        ArgumentOutOfRangeException.ThrowIfNegative(root);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(root, size);
        if (Open(Invariant($"Broadcast of {data.Length} bytes from rank {root}"), purpose, 0))
            Copy(data, root);
    }

    /// <inheritdoc/>
    public void AllReduce(Span<float> values, string purpose = "")
    {
        if (Open(Invariant($"AllReduce of {values.Length} floats"), purpose, 0))
            Sum(values);
    }

    /// <inheritdoc/>
    public void AllReduce(Span<double> values, string purpose = "")
    {
        if (Open(Invariant($"AllReduce of {values.Length} doubles"), purpose, 0))
            Sum(values);
    }

    /// <inheritdoc/>
    public IReadOnlyList<byte[]> AllGather(ReadOnlySpan<byte> data, string purpose = "") =>
        Open(nameof(AllGather), purpose, data.Length) ? Collect(data, header => header.Length) : [data.ToArray()];

    /// <inheritdoc/>
    public void Fail(Exception cause)
    {
        ArgumentNullException.ThrowIfNull(cause);
        if (size == 1 || cause is RankFailedException || cause == _reported || _lost is not null || _hasLeft)
            return;
        _reported = cause;
        if (cause is EarlyEnd { StopReason: var reason })
        {
            Meet(reason is null ? Cancelled : Stopped, reason ?? "", 0);
            return;
        }

        using IDisposable? watch = OnFailing(cause);
        Meet(Failed, RankFailedException.Describe(cause), 0);
    }

    /// <summary>Tells the others that this rank makes no more calls, and waits until they have heard.</summary>
    protected void Leave()
    {
        if (size > 1 && _lost is null && !_hasLeft)
            Meet(Left, "", 0);
        _hasLeft = true;
    }

    /// <summary>Called before this rank waits for the others to hear of its error. The result is disposed once they have.</summary>
    protected virtual IDisposable? OnFailing(Exception cause) => null;

    /// <summary>Lays every rank's bytes end to end in <paramref name="all"/>; <paramref name="lengths"/> has their numbers.</summary>
    protected abstract void Concatenate(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths);

    /// <summary>Gives every rank the bytes of <paramref name="root"/>.</summary>
    protected virtual void Copy(Span<byte> data, int root)
    {
        Array.Clear(_lengths);
        _lengths[root] = data.Length;
        Concatenate(rank == root ? data.ToArray() : [], data, _lengths);
    }

    /// <summary>Adds up floats or doubles over the ranks, in place.</summary>
    protected virtual void Sum<T>(Span<T> values)
        where T : unmanaged, IFloatingPoint<T>
    {
        var all = new T[checked(values.Length * size)];
        Array.Fill(_lengths, MemoryMarshal.AsBytes(values).Length);
        Concatenate(MemoryMarshal.AsBytes(values), MemoryMarshal.AsBytes(all.AsSpan()), _lengths);
        values.Clear();
        for (int i = 0; i < all.Length; i++)
            values[i % values.Length] += all[i];
    }

    /// <returns>Whether there are other ranks.</returns>
    private bool Open(string call, string purpose, int length)
    {
        if (size == 1)
            return false;
        ObjectDisposedException.ThrowIf(_hasLeft, this);
        string text = purpose.Length == 0 ? call : $"{call} for {purpose}";
        return (_lost ?? Meet(SeededRandom.Coordinate(text) | 2, text, length)) is { } failure ? throw failure : true;
    }

    private Exception? Meet(long call, string text, int length)
    {
        var own = new Header(call, length, Encoding.UTF8.GetByteCount(text));
        Array.Fill(_lengths, Marshal.SizeOf<Header>());
        Concatenate(MemoryMarshal.AsBytes([own]), MemoryMarshal.AsBytes(_headers.AsSpan()), _lengths);
        if (Array.TrueForAll(_headers, header => header.Call == call))
            return null;

        string[] texts = [.. Collect(Encoding.UTF8.GetBytes(text), header => header.TextLength).Select(Encoding.UTF8.GetString)];
        (int failed, int left, int odd) = (First(Failed), First(Left), Array.FindIndex(_headers, header => header.Call != _headers[0].Call));
        if (failed < 0 && left < 0 && (First(Cancelled), First(Stopped)) is var (cancelled, stopped) && Math.Max(cancelled, stopped) >= 0)
            return cancelled >= 0 ? new Abandoned() : new StopTrainingException(texts[stopped]) { IsShared = true };
        RankFailedException failure = failed >= 0 ? RankFailedException.Of(failed, size, texts[failed])
            : left >= 0 ? new(left, Invariant($"Rank {left} of {size} has left while others still work. Every rank must run the same loops."))
            : new(odd, Invariant($"The ranks are out of step: rank 0 is in {texts[0]}, and rank {odd} in {texts[odd]}. Make the same calls on every rank; a callback that predicts or evaluates must run on all of them."));
        _lost = left >= 0 ? failure : null;
        return failure;
    }

    private int First(long call) => Array.FindIndex(_headers, header => header.Call == call);

    private byte[][] Collect(ReadOnlySpan<byte> own, Func<Header, int> lengthOf)
    {
        int[] lengths = Array.ConvertAll(_headers, header => lengthOf(header));
        byte[] all = new byte[lengths.Sum()];
        if (all.Length > 0)
            Concatenate(own, all, lengths);
        int end = 0;
        return Array.ConvertAll(lengths, length => all[end..(end += length)]);
    }

    private readonly record struct Header(long Call, int Length, int TextLength);

    private sealed class OneRank() : ProcessGroup(0, 1, 0)
    {
        protected override void Concatenate(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths) => own.CopyTo(all);
    }
}
