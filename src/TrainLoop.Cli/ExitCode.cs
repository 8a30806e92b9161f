namespace TrainLoop.Cli;

internal static class ExitCode
{
    public const int Done = 0, Failed = 1, Mistake = 2;

    /// <summary>The loop has noted which signal it was.</summary>
    public static int Interrupted => Environment.ExitCode == 0 ? 130 : Environment.ExitCode;
}
