using System.Diagnostics;
using System.Globalization;

namespace TrainLoop.Benchmarks;

/// <summary>Starts a process for each contender, lets them take turns, and compares them; and that several times over.</summary>
internal static class LoopBenchmark
{
    private const int Rounds = 5;
    private const int LongRunFactor = 10;

    /// <returns>1 if a target is missed.</returns>
    public static int Run(Workload[] workloads)
    {
        bool allMet = true;
        foreach (Workload workload in workloads)
        {
            (Sample Floor, Sample Tutorial, Sample Library)[] rounds = [.. Enumerable.Range(0, Rounds)
                .Select(_ => Measure(workload, 1, Contenders.Floor, Contenders.Tutorial, Contenders.Library)).Select(samples => (samples[0], samples[1], samples[2]))];
            Sample longRun = Measure(workload, LongRunFactor, Contenders.Library)[0];

            Console.WriteLine($"{workload.Name}, {workload.Threads} thread(s); median (least to most) of {Rounds} rounds");
            Console.WriteLine($"  ms per step: floor {Median(rounds.Select(round => round.Floor.Seconds)) * 1e3:F2}, tutorial loop {Median(rounds.Select(round => round.Tutorial.Seconds)) * 1e3:F2}, "
                + $"TrainLoop {Median(rounds.Select(round => round.Library.Seconds)) * 1e3:F2}");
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

    private static Sample[] Measure(Workload workload, int lengthFactor, params string[] contenders)
    {
        Process[] processes = [.. contenders.Select(contender => Start(contender, workload, lengthFactor))];
        string?[] said = [.. processes.Select(process => process.StandardOutput.ReadLine())];
        while (said.Contains(StepClock.Ready))
        {
            foreach (int index in Enumerable.Range(0, processes.Length).Where(index => said[index] == StepClock.Ready))
            {
                processes[index].StandardInput.WriteLine();
                said[index] = processes[index].StandardOutput.ReadLine();
            }
        }

        return [.. processes.Zip(said, Finish)];
    }

    private static Process Start(string contender, Workload workload, int lengthFactor)
    {
        string[] program = Path.GetFileNameWithoutExtension(Environment.ProcessPath) == "dotnet" ? [typeof(LoopBenchmark).Assembly.Location] : [];
        var start = new ProcessStartInfo(Environment.ProcessPath!, [.. program, "measure", contender, workload.Name, $"{lengthFactor}"])
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
        };
        // The floor gets the allocator settings that TrainLoop makes for itself.
        if (contender == Contenders.Floor)
            (start.Environment["MALLOC_MMAP_THRESHOLD_"], start.Environment["MALLOC_TRIM_THRESHOLD_"]) = ($"{32 << 20}", $"{512 << 20}");
        return Process.Start(start)!;
    }

    private static Sample Finish(Process process, string? result)
    {
        using (process)
        {
            string error = process.StandardError.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0 && result?.Split(' ') is [var seconds, var bytes]
                ? new Sample(double.Parse(seconds, CultureInfo.InvariantCulture), double.Parse(bytes, CultureInfo.InvariantCulture))
                : throw new InvalidDataException(error.Trim());
        }
    }

    private readonly record struct Sample(double Seconds, double PeakBytes);
}
