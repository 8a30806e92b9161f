namespace TrainLoop.Cli;

internal static class ExitCode
{
    public const int Done = 0, Failed = 1, Mistake = 2;

    /// <summary>The loop knows which signal it was, and turns this into 130 or 143 when the process ends.</summary>
    public const int Interrupted = Done;
}
