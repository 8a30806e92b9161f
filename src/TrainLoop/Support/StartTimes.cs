namespace TrainLoop;

/// <summary>Files are named after a run's start, so no two runs of a process start in the same millisecond.</summary>
internal static class StartTimes
{
    private static readonly Lock Gate = new();
    private static DateTimeOffset s_last;

    public static DateTimeOffset Next()
    {
        lock (Gate)
        {
            DateTimeOffset now = DateTimeOffset.Now, earliest = s_last.AddMilliseconds(1);
            return s_last = now > earliest ? now : earliest;
        }
    }
}
