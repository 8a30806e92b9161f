using System.ComponentModel;
using System.Globalization;
using TrainLoop.Benchmarks;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
var benchmarks = new OrderedDictionary<string, Func<int>>(Workload.All.Select(workload => KeyValuePair.Create(workload.Name, () => LoopBenchmark.Run(workload))))
{
    ["profile"] = StepProfile.Run,
    ["python"] = PythonBenchmark.Run,
    ["adamw"] = OptimizerBenchmark.Run,
    ["evaluation"] = EvaluationBenchmark.Run,
    ["precision"] = PrecisionBenchmark.Run,
    ["scaling"] = ScalingBenchmark.Run,
    ["save"] = SaveBenchmark.Run,
    ["ranks"] = () => RanksBenchmark.Run(Workload.ForRanks[0]),
    ["ranks-small"] = () => RanksBenchmark.Run(Workload.ForRanks[1]),
    ["auroc"] = RankingBenchmark.Run,
    ["reporting"] = ReportingBenchmark.Run,
    ["pairwise"] = PairwiseLossBenchmark.Run,
    ["table"] = TableBenchmark.Run,
    ["taskgraph"] = TaskGraphBenchmark.Run,
};
string[] wanted = args switch { [] => [.. Workload.Usual.Select(workload => workload.Name)], ["all"] => [.. benchmarks.Keys], _ => args };
try
{
    if (args is ["measure", var contender, var workload])
        return contender == TaskGraphBenchmark.Contender ? TaskGraphBenchmark.Measure() : Contenders.Measure(contender, Workload.Named(workload));
    if (Array.Find(wanted, name => !benchmarks.ContainsKey(name)) is { } unknown)
        throw new InvalidDataException($"There is no benchmark called '{unknown}'. Use all, or any of {string.Join(", ", benchmarks.Keys)}.");
    return wanted.Max(name => benchmarks[name]());
}
catch (Exception error) when (error is InvalidDataException or Win32Exception)
{
    Console.Error.WriteLine(error.Message);
    return 2;
}
