using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>TrainLoop against the floor and the tutorial loop, early in a run and at the end of a long one.</summary>
internal static class LoopBenchmark
{
    private const int Rounds = 5;
    private const double FloorTarget = 1.15;

    /// <returns>1 if a target is missed.</returns>
    public static int Run(Workload workload)
    {
        (Sample Floor, Sample Tutorial, Sample Library)[] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => Round(workload, Contenders.Library))];
        Console.WriteLine($"{workload.Name}, {workload.Threads} thread(s); median (least to most) of {Rounds} rounds");
        Console.WriteLine($"  ms per step: floor {Median(rounds.Select(round => round.Floor.Seconds)) * 1e3:F2}, tutorial loop {Median(rounds.Select(round => round.Tutorial.Seconds)) * 1e3:F2}, "
            + $"TrainLoop {Median(rounds.Select(round => round.Library.Seconds)) * 1e3:F2}");
        Console.WriteLine($"  peak MB: tutorial loop {Median(rounds.Select(round => round.Tutorial.PeakBytes)) / 1e6:F0}, TrainLoop {Median(rounds.Select(round => round.Library.PeakBytes)) / 1e6:F0}");
        bool allMet = Report("time over the floor's", rounds.Select(round => round.Library.Seconds / round.Floor.Seconds), atMost: FloorTarget);
        allMet &= Report("speed over the tutorial loop's", rounds.Select(round => round.Tutorial.Seconds / round.Library.Seconds), atLeast: workload.SpeedUpTarget);
        allMet &= Report("peak memory over the tutorial loop's", rounds.Select(round => round.Library.PeakBytes / round.Tutorial.PeakBytes), atMost: 1.25);

        (Sample floor, Sample tutorial, Sample late) = Round(workload, Contenders.Late);
        Console.WriteLine($"{workload.Name}, at the end of a run {Contenders.LongRunFactor} times as long; median (least to most) of {Workload.TurnCount} turns");
        allMet &= Report("time over the floor's", late.Over(floor), atMost: FloorTarget);
        allMet &= Report("speed over the tutorial loop's", tutorial.Over(late), atLeast: workload.SpeedUpTarget);
        allMet &= Report("peak memory over the short runs'", rounds.Select(round => late.PeakBytes / round.Library.PeakBytes), atMost: 1.05);
        return allMet ? 0 : 1;
    }

    private static (Sample Floor, Sample Tutorial, Sample Library) Round(Workload workload, string library)
    {
        Sample[] samples = Turns.Take(workload, Contenders.Floor, Contenders.Tutorial, library);
        return (samples[0], samples[1], samples[2]);
    }
}
