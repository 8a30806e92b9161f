namespace TrainLoop.Callbacks;

/// <summary>How the built-in callbacks show values to a person.</summary>
internal static class Display
{
    public static string Values(IEnumerable<KeyValuePair<string, double>> values) =>
        string.Join("  ", values.Select(value => $"{Printable(value.Key)} {Number(value.Value)}"));

    /// <summary>People count epochs from 1.</summary>
    public static string Epoch(int epoch, int? total) => Invariant($"epoch {epoch + 1}{(total is null ? "" : "/")}{total}");

    public static string Ending(IRunContext run) => run.Outcome switch
    {
        RunOutcome.Stopped => $"stopped: {run.StopReason}",
        RunOutcome.Cancelled => "cancelled",
        RunOutcome.Failed => $"failed: {run.Failure?.GetType().Name}",
        _ => "completed",
    };

    public static string Duration(double seconds)
    {
        long whole = (long)Math.Round(seconds);
        return whole < 3600 ? Invariant($"{whole / 60}:{whole % 60:D2}") : Invariant($"{whole / 3600}:{whole / 60 % 60:D2}:{whole % 60:D2}");
    }

    public static string Number(double value) => value == 0 || Math.Abs(value) is >= 1e-2 and < 1e6 ? Invariant($"{value:F4}") : Invariant($"{value:0.000e+0}");
}
