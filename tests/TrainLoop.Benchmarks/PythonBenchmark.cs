using System.Diagnostics;
using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>TrainLoop against the same training in a plain PyTorch loop and in skorch.</summary>
internal static class PythonBenchmark
{
    /// <returns>1 if Python is faster anywhere.</returns>
    public static int Run()
    {
        bool allMet = true;
        foreach (Workload workload in Workload.Usual)
        {
            Sample[] samples = Turns.Take(Turns.Of(Contenders.Library, workload), InPython("pytorch", workload), InPython("skorch", workload));
            Console.WriteLine($"{workload.Name}, {workload.Threads} thread(s); median (least to most) of {Workload.TurnCount} turns");
            Console.WriteLine($"  ms per step: TrainLoop {samples[0].Seconds * 1e3:F2}, PyTorch {samples[1].Seconds * 1e3:F2}, skorch {samples[2].Seconds * 1e3:F2}");
            allMet &= Report("speed over PyTorch's", samples[1].Over(samples[0]), atLeast: 1) & Report("speed over skorch's", samples[2].Over(samples[0]), atLeast: 1);
        }

        return allMet ? 0 : 1;
    }

    private static ProcessStartInfo InPython(string contender, Workload workload) => new(
        Environment.GetEnvironmentVariable("PYTHON") ?? "python3",
        [
            Path.Combine(AppContext.BaseDirectory, "contenders.py"), contender, workload.Name, Workload.DataFolder,
            $"{workload.WarmUpSteps}", $"{workload.TimedSteps}", $"{Workload.TurnCount}", $"{Workload.BatchSize}",
        ])
    {
        // This reaches the BLAS library too, which torch.set_num_threads may not.
        Environment = { ["OMP_NUM_THREADS"] = $"{workload.Threads}" },
    };
}
