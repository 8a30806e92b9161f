using System.Globalization;
using TrainLoop.Benchmarks;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
try
{
    return args switch
    {
        ["measure", var contender, var workload, var length] => Contenders.Measure(contender, Workload.Named(workload), int.Parse(length, CultureInfo.InvariantCulture)),
        ["save"] => SaveBenchmark.Run(),
        ["auroc"] => RankingBenchmark.Run(),
        ["pairwise"] => PairwiseLossBenchmark.Run(),
        ["reporting"] => ReportingBenchmark.Run(),
        ["table"] => TableBenchmark.Run(),
        [] => LoopBenchmark.Run(Workload.All),
        _ => LoopBenchmark.Run([.. args.Select(Workload.Named)]),
    };
}
catch (Exception error) when (error is InvalidDataException or ArgumentException)
{
    Console.Error.WriteLine(error.Message);
    return 2;
}
