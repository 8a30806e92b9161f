using TrainLoop.Scores;
using static TrainLoop.Benchmarks.Ratios;

namespace TrainLoop.Benchmarks;

/// <summary>How long AUROC over two million rows takes, against sorting their scores with <see cref="Array.Sort{T}(T[])"/>. They are timed in turn.</summary>
internal static class RankingBenchmark
{
    private const int Rows = 2_000_000, BatchSize = 1000, Rounds = 7;

    /// <returns>1 if the target is missed.</returns>
    public static int Run()
    {
        set_num_threads(1);
        bool allMet = Measure("half positive", positives: 0.5, digits: 15);
        allMet &= Measure("1% positive", positives: 0.01, digits: 15);
        allMet &= Measure("half positive, with many ties", positives: 0.5, digits: 3);
        return allMet ? 0 : 1;
    }

    private static bool Measure(string name, double positives, int digits)
    {
        var random = new Random(1);
        double[] truth = [.. Enumerable.Range(0, Rows).Select(_ => random.NextDouble() < positives ? 1.0 : 0)];
        double[] scores = [.. truth.Select(label => Math.Round(random.NextDouble() + (0.3 * label), digits))];
        using DisposeScope scope = NewDisposeScope();
        SupervisedBatch[] batches = [.. tensor(scores).split(BatchSize).Zip(tensor(truth).split(BatchSize), (output, target) => new SupervisedBatch(target, target) { Output = output })];
        ResultMetric auroc = Metric.Auroc();
        List<(double Sort, double Arrays, double Loop)> rounds = [];
        for (int round = 0; round < Rounds; round++)
        {
            double[] copy = [.. scores];
            rounds.Add((Seconds(() => Array.Sort(copy)), Seconds(() => auroc.Compute(truth, scores)), Seconds(() =>
            {
                IDatasetMetric<SupervisedBatch> total = auroc.Start();
                Array.ForEach(batches, total.Update);
                total.Compute();
            })));
        }

        Console.WriteLine($"{name}: AUROC {auroc.Compute(truth, scores):F4}, sorting takes {Median(rounds.Select(round => round.Sort)) * 1e3:F0} ms");
        return Report("arrays, over the sort's time", rounds.Select(round => round.Arrays / round.Sort), atMost: 3)
            & Report($"batches of {BatchSize}, over the sort's time", rounds.Select(round => round.Loop / round.Sort), atMost: 3);
    }
}
