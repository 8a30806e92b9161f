using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.Benchmarks;

/// <summary>Runs the contenders in turn, several times over, and compares them within each round.</summary>
internal static class LoopBenchmark
{
    private const int Rounds = 7;
    private const int LongRunFactor = 10;

    /// <returns>1 if a target is missed.</returns>
    public static int Run(Workload[] workloads)
    {
        bool allMet = true;
        foreach (Workload workload in workloads)
        {
            (Sample Floor, Sample Tutorial, Sample Library)[] rounds = [.. Enumerable.Range(0, Rounds).Select(_ =>
                (Measure(Contenders.Floor, workload), Measure(Contenders.Tutorial, workload), Measure(Contenders.Library, workload)))];
            Sample longRun = Measure(Contenders.Library, workload, LongRunFactor);

            Console.WriteLine($"{workload.Name}, {workload.Threads} thread(s); median (least to most) of {Rounds} rounds");
            Console.WriteLine($"  ms per step: floor {Median(rounds.Select(round => round.Floor.Seconds)) * 1e3:F2}, tutorial loop {Median(rounds.Select(round => round.Tutorial.Seconds)) * 1e3:F2}, "
                + $"TrainLoop {Median(rounds.Select(round => round.Library.Seconds)) * 1e3:F2}, and {longRun.Seconds * 1e3:F2} in the long run");
            Console.WriteLine($"  peak MB: tutorial loop {Median(rounds.Select(round => round.Tutorial.PeakBytes)) / 1e6:F0}, TrainLoop {Median(rounds.Select(round => round.Library.PeakBytes)) / 1e6:F0}");
            allMet &= Report("time over the floor's", rounds.Select(round => round.Library.Seconds / round.Floor.Seconds), atMost: 1.35);
            allMet &= Report("speed over the tutorial loop's", rounds.Select(round => round.Tutorial.Seconds / round.Library.Seconds), atLeast: workload.SpeedUpTarget);
            allMet &= Report("peak memory over the tutorial loop's", rounds.Select(round => round.Library.PeakBytes / round.Tutorial.PeakBytes), atMost: 1.25);
            allMet &= Report($"peak memory of a run {LongRunFactor} times as long", rounds.Select(round => longRun.PeakBytes / round.Library.PeakBytes), atMost: 1.05);
        }

        return allMet ? 0 : 1;
    }

    public static bool Report(string what, IEnumerable<double> ratios, double? atLeast = null, double? atMost = null)
    {
        double[] values = [.. ratios];
        double median = Median(values);
        bool met = !(median < atLeast) && !(median > atMost);
        Console.WriteLine($"  {what,-40} {median:F2} ({values.Min():F2} to {values.Max():F2}); target {(atMost is null ? "at least" : "at most")} {atMost ?? atLeast}: {(met ? "met" : "MISSED")}");
        return met;
    }

    public static double Median(IEnumerable<double> values) => values.Order().ElementAt(values.Count() / 2);

    private static Sample Measure(string contender, Workload workload, int lengthFactor = 1)
    {
        string[] program = Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet" ? [typeof(LoopBenchmark).Assembly.Location] : [];
        var start = new ProcessStartInfo(Environment.ProcessPath!, [.. program, "measure", contender, workload.Name, $"{lengthFactor}"])
        {
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        // The floor gets the allocator settings that TrainLoop makes for itself.
        if (contender == Contenders.Floor)
            (start.Environment["MALLOC_MMAP_THRESHOLD_"], start.Environment["MALLOC_TRIM_THRESHOLD_"]) = ($"{32 << 20}", $"{512 << 20}");
        using var process = Process.Start(start)!;
        Task<string> error = process.StandardError.ReadToEndAsync();
        string output = process.StandardOutput.ReadToEnd();
        process.WaitForExit();
        return process.ExitCode == 0 && output.Split(' ') is [var seconds, var bytes]
            ? new Sample(double.Parse(seconds, CultureInfo.InvariantCulture), double.Parse(bytes, CultureInfo.InvariantCulture))
            : throw new InvalidDataException(error.Result.Trim());
    }

    private readonly record struct Sample(double Seconds, double PeakBytes);
}
