using System.Runtime.InteropServices;

namespace TrainLoop;

/// <summary>Work in pieces that do not depend on each other.</summary>
internal interface IPiecework
{
    /// <summary>Must not throw, since it may run on a native thread.</summary>
    void Do(int piece);
}

/// <summary>
/// Shares work among libtorch's own OpenMP threads. They spin for a while after each operation, so they start at once, and threads
/// of .NET's pool would compete with them. Without GNU's OpenMP the calling thread does it all.
/// </summary>
internal static unsafe class ComputeTeam
{
    private static readonly delegate* unmanaged<delegate* unmanaged<Job*, void>, Job*, uint, uint, void> Parallel =
        (delegate* unmanaged<delegate* unmanaged<Job*, void>, Job*, uint, uint, void>)(OperatingSystem.IsLinux() ? LibTorch.Export("GOMP_parallel") : 0);

    public static void Share<TWork>(TWork work, int pieces)
        where TWork : unmanaged, IPiecework
    {
        var job = new Job { Do = &Do<TWork>, Work = &work, Pieces = pieces };
        if (Parallel is not null && pieces > 1 && get_num_threads() is > 1 and int threads)
            Parallel(&Join, &job, (uint)threads, 0);
        else
            TakePieces(&job);
    }

    private static void Do<TWork>(void* work, int piece)
        where TWork : unmanaged, IPiecework => ((TWork*)work)->Do(piece);

    [UnmanagedCallersOnly]
    private static void Join(Job* job) => TakePieces(job);

    private static void TakePieces(Job* job)
    {
        for (int piece; (piece = Interlocked.Increment(ref job->Taken) - 1) < job->Pieces;)
            job->Do(job->Work, piece);
    }

    private struct Job
    {
        public delegate*<void*, int, void> Do;
        public void* Work;
        public int Pieces, Taken;
    }
}
