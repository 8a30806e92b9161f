using System.Runtime.ExceptionServices;

namespace TrainLoop;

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
        byte[][] board = new byte[ranks][];
        using var barrier = new Barrier(ranks);
        using IDisposable? guard = FinalizerGuard.Hold(hasThreads: ranks > 1);
        Thread[] threads = [.. Enumerable.Range(0, ranks).Select(rank => new Thread(() => errors[rank] = new ThreadRank(rank, board, barrier).Run(world => results[rank] = program(world))))];
        Array.ForEach(threads, thread => thread.Start());
        Array.ForEach(threads, thread => thread.Join());

        if (Array.FindIndex(errors, error => error is not (null or RankFailedException)) is >= 0 and int failed)
            throw RankFailedException.Of(failed, ranks, RankFailedException.Describe(errors[failed]!), errors[failed]);
        if (Array.Find(errors, error => error is not null) is { } outOfStep)
            ExceptionDispatchInfo.Throw(outOfStep);
        return results;
    }

    private sealed class ThreadRank(int rank, byte[][] board, Barrier barrier) : ProcessGroup(rank, board.Length, rank)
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

        protected override void Join(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> lengths)
        {
            board[Rank] = own.ToArray();
            barrier.SignalAndWait();
            foreach (byte[] part in board)
            {
                part.CopyTo(all);
                all = all[part.Length..];
            }

            barrier.SignalAndWait();
        }
    }
}
