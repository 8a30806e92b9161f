using System.Runtime.ExceptionServices;

namespace TrainLoop.Ranks;

/// <summary>
/// Ranks as threads of this process, for one machine without MPI and for tests. Threads share libtorch's random generator, so
/// a model with dropout is not repeatable here.
/// </summary>
public static class DataParallel
{
    /// <summary>Calls a function on a thread for each rank. Each builds its own model, and passes the group to its <c>To</c>.</summary>
    /// <returns>What each rank returned, in rank order.</returns>
    /// <exception cref="RankFailedException">A rank threw; the inner exception is the first error.</exception>
    public static IReadOnlyList<T> Run<T>(int ranks, Func<IProcessGroup, T> program)
    {
        Require.Positive(ranks);
        ArgumentNullException.ThrowIfNull(program);
        var results = new T[ranks];
        var errors = new Exception?[ranks];
        var table = new Table(ranks);
        using IDisposable? guard = FinalizerGuard.Hold(hasThreads: ranks > 1);
        Thread[] threads = [.. Enumerable.Range(0, ranks).Select(rank => new Thread(() => errors[rank] = new ThreadRank(rank, ranks, table).Run(world => results[rank] = program(world))))];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());

        if (Array.FindIndex(errors, error => error is not (null or RankFailedException)) is >= 0 and int failed)
            throw RankFailedException.Of(failed, ranks, RankFailedException.Describe(errors[failed]!), errors[failed]);
        if (Array.Find(errors, error => error is not null) is { } outOfStep)
            ExceptionDispatchInfo.Throw(outOfStep);
        return results;
    }

    /// <summary>Whether other ranks are threads of this process.</summary>
    internal static bool SharesProcess(this IProcessGroup world) => world is ThreadRank { Size: > 1 };

    /// <summary>Where the ranks meet. It blocks at once, since a <see cref="Barrier"/>'s spinning crawls when ranks outnumber free cores.</summary>
    private sealed class Table(int ranks)
    {
        private readonly object _gate = new();
        private byte[]?[] _round = new byte[ranks][];

        public byte[]?[] Swap(int rank, byte[] own)
        {
            lock (_gate)
            {
                byte[]?[] round = _round;
                round[rank] = own;
                if (!round.Contains(null))
                {
                    _round = new byte[ranks][];
                    Monitor.PulseAll(_gate);
                }

                while (_round == round)
                    Monitor.Wait(_gate);
                return round;
            }
        }
    }

    private sealed class ThreadRank(int rank, int ranks, Table table) : ProcessGroup(rank, ranks, rank)
    {
        public Exception? Run(Action<IProcessGroup> program)
        {
            try
            {
                using SingleComputeThread threads = Size > 1 ? SingleComputeThread.Enter() : default;
                program(this);
                return null;
            }
            catch (Exception error)
            {
                Fail(error);
                return error;
            }
            finally
            {
                Leave();
            }
        }

        protected override void Concatenate(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths)
        {
            foreach (ReadOnlySpan<byte> part in table.Swap(Rank, own.ToArray()))
            {
                part.CopyTo(all);
                all = all[part.Length..];
            }
        }
    }
}
