using System.Diagnostics;
using TrainLoop.Trainer;

namespace TrainLoop.Benchmarks;

/// <summary>How loading a table grows from 100,000 rows to a million: reading, splitting, learning the inputs and encoding them.</summary>
internal static class TableBenchmark
{
    private const int Short = 100_000, Long = 1_000_000, Rounds = 3;
    private const double AboutTen = 12;

    /// <returns>1 if a target is missed.</returns>
    public static int Run()
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("trainloop-");
        (TrainerConfig few, TrainerConfig many) = (Write(folder, Short), Write(folder, Long));
        // The first loads are compiled as they run.
        Load(few);
        Load(few);
        (Cost Few, Cost Many)[] rounds = [.. Enumerable.Range(0, Rounds).Select(_ => (Load(few), Load(many)))];
        folder.Delete(recursive: true);

        Console.WriteLine($"A table of 8 numbers, 2 categories and a label; median (least to most) of {Rounds} rounds");
        foreach ((int rows, Cost[] costs) in new[] { (Short, rounds.Select(round => round.Few).ToArray()), (Long, [.. rounds.Select(round => round.Many)]) })
        {
            double Median(Func<Cost, double> of) => Ratios.Median([.. costs.Select(of)]);
            Console.WriteLine($"  {rows,9:N0} rows: {Median(cost => cost.Seconds):F2} s; MB: {Median(cost => cost.Allocated):F0} allocated, {Median(cost => cost.Peak):F0} at once, {Median(cost => cost.Kept):F0} kept");
        }

        bool Met(string name, Func<Cost, double> of) => Ratios.Report($"{name}, long over short", rounds.Select(round => of(round.Many) / of(round.Few)), atMost: AboutTen);
        return Met("time", cost => cost.Seconds) & Met("memory allocated", cost => cost.Allocated) & Met("memory at once", cost => cost.Peak) & Met("memory kept", cost => cost.Kept) ? 0 : 1;
    }

    private static TrainerConfig Write(DirectoryInfo folder, int rows)
    {
        var random = new Random(1);
        string[] towns = ["Aachen", "Bonn", "Celle", "Dessau", "Erfurt"];
        string Row() => $"{string.Join(',', Enumerable.Range(0, 8).Select(_ => random.Next(50) == 0 ? "" : $"{random.NextDouble() * 200:F2}"))},"
            + $"{towns[random.Next(towns.Length)]},{(random.Next(2) == 0 ? "f" : "m")},{(random.Next(10) == 0 ? "yes" : "no")}";
        File.WriteAllLines(Path.Combine(folder.FullName, $"{rows}.csv"), Enumerable.Range(0, rows).Select(_ => Row()).Prepend("a,b,c,d,e,f,g,h,town,sex,label"));
        return TrainerConfig.Parse($"dataset: {{name: csv, kwargs: {{train: {rows}.csv}}}}", folder.FullName);
    }

    private static Cost Load(TrainerConfig config)
    {
        long before = GC.GetTotalMemory(forceFullCollection: true), allocated = GC.GetTotalAllocatedBytes(precise: true), peak = before, start = Stopwatch.GetTimestamp();
        Task<TrainerData> loading = Task.Run(() => new Registry().Load(config));
        while (!loading.Wait(2))
            peak = Math.Max(peak, GC.GetTotalMemory(forceFullCollection: false));
        var cost = new Cost(
            Stopwatch.GetElapsedTime(start).TotalSeconds, (GC.GetTotalAllocatedBytes(precise: true) - allocated) / 1e6, (peak - before) / 1e6, (GC.GetTotalMemory(forceFullCollection: true) - before) / 1e6);
        GC.KeepAlive(loading);
        return cost;
    }

    private sealed record Cost(double Seconds, double Allocated, double Peak, double Kept);
}
