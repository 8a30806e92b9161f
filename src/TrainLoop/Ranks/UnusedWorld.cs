namespace TrainLoop;

/// <summary>Notices a program that has joined several ranks and given them to no model, so that each would train its own copy.</summary>
internal static class UnusedWorld
{
    private static int s_ranks;

    public static void Joined(IProcessGroup world) => s_ranks = world.Rank == 0 ? world.Size : 0;

    public static void Used() => s_ranks = 0;

    public static void WarnOnce()
    {
        if (Interlocked.Exchange(ref s_ranks, 0) is > 1 and int ranks)
            Warn(Invariant($"The program has {ranks} ranks, but the model works alone on each. Call model.To(\"cpu\", world) first; if this is meant, pass ProcessGroup.Alone."));
    }
}
