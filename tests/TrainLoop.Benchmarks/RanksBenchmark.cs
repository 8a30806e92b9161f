using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>Two MPI ranks of one thread against one, on the CNN with the same total batch. Two that exchange nothing show what the machine allows.</summary>
internal static class RanksBenchmark
{
    private const int Rounds = 3;

    private static readonly string[] OnTwoRanks = [Contenders.Ranks, Contenders.Apart, Contenders.InStep];

    /// <returns>1 if the target is missed.</returns>
    public static int Run(Workload workload)
    {
        string[] launcher = [.. (Environment.GetEnvironmentVariable("MPIRUN") ?? "mpirun").Split(' '), "-n", "2"];
        Sample[][] rounds = [.. Enumerable.Range(0, Rounds).Select(_ =>
            Turns.Take([Turns.Of(Contenders.Ranks, workload), .. OnTwoRanks.Select(contender => Turns.Of(contender, workload, launcher))]))];
        Console.WriteLine($"{workload.Name} under {launcher[0]}; median (least to most) of {Rounds} rounds");
        Console.WriteLine($"  ms per step: one rank {Median(rounds.Select(round => round[0].Seconds)) * 1e3:F2}, two ranks {Median(rounds.Select(round => round[1].Seconds)) * 1e3:F2}");
        Report("% of a step in communication, with waiting", rounds.Select(round => round[1].Remark * 100));
        Report("speed of two that exchange nothing", rounds.Select(round => round[0].Seconds / round[2].Seconds));
        Report("the same, waiting for each other each step", rounds.Select(round => round[0].Seconds / round[3].Seconds));
        return Report("speed of two ranks over one's", rounds.Select(round => round[0].Seconds / round[1].Seconds), atLeast: 1.7) ? 0 : 1;
    }
}
