using System.Globalization;
using TrainLoop.Benchmarks;

CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
var benchmarks = new OrderedDictionary<string, Action>
{
    ["delegate"] = DelegateBenchmark.Run,
    ["chain"] = ChainBenchmark.Run,
    ["memory"] = MemoryBenchmark.Run,
    ["record"] = RecordBenchmark.Run,
    ["units"] = UnitsBenchmark.Run,
};

if (args.Length == 0 || !args.All(benchmarks.ContainsKey))
{
    Console.Error.WriteLine($"Name one or more benchmarks: {string.Join(", ", benchmarks.Keys)}. Build with -c Release.");
    return 2;
}

foreach (string name in args)
    benchmarks[name]();
return 0;
