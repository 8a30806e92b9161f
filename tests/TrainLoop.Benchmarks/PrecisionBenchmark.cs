using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>What bf16 and channels-last do to a step's time and to the accuracy. There is no target: it depends on the processor.</summary>
internal static class PrecisionBenchmark
{
    public static int Run()
    {
        string[] contenders = [Contenders.Float32, Contenders.BFloat16, Contenders.ChannelsLast];
        foreach (Workload workload in new[] { Workload.Cnn, Workload.Transformer })
        {
            Sample[] samples = Turns.Take(workload, contenders);
            Console.WriteLine($"{workload.Name}, {samples[0].Seconds * 1e3:F2} ms per step; time over Float32's, median (least to most) of {Workload.TurnCount} turns");
            foreach ((string contender, Sample sample) in contenders.Zip(samples))
                Report($"{contender}, test accuracy {sample.Remark:F4}", sample.Over(samples[0]));
        }

        return 0;
    }
}
