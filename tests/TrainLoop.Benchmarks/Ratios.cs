using System.Diagnostics;

namespace TrainLoop.Benchmarks;

/// <summary>How every benchmark sums up and prints its figures.</summary>
internal static class Ratios
{
    /// <summary>Prints the median, the least and the most.</summary>
    /// <returns>Whether the median meets the target, if there is one.</returns>
    public static bool Report(string what, IEnumerable<double> ratios, double? atLeast = null, double? atMost = null)
    {
        double[] values = [.. ratios];
        double median = Median(values);
        bool met = !(median < atLeast) && !(median > atMost);
        string verdict = (atMost ?? atLeast) is { } target ? $"; target {(atMost is null ? "at least" : "at most")} {target}: {(met ? "met" : "MISSED")}" : "";
        Console.WriteLine($"  {what,-44} {median:F2} ({values.Min():F2} to {values.Max():F2}){verdict}");
        return met;
    }

    public static double Median(IEnumerable<double> values) => values.Order().ElementAt(values.Count() / 2);

    public static double Seconds(Action action)
    {
        long start = Stopwatch.GetTimestamp();
        action();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    }

    /// <summary>Times two actions in turn, after they have warmed up, and gives the first's time over the second's for each round.</summary>
    public static double[] InTurn(int rounds, Action first, Action second, int warmUpRounds = 1) =>
        [.. Enumerable.Range(0, warmUpRounds + rounds).Select(_ => Seconds(first) / Seconds(second)).ToArray().Skip(warmUpRounds)];
}
