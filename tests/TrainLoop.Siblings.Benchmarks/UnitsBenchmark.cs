using System.ComponentModel;
using System.Diagnostics;
using System.Globalization;
using TrainLoop.Units;

namespace TrainLoop.Benchmarks;

/// <summary>Times a conversion between units that are already parsed, here and in pint.</summary>
internal static class UnitsBenchmark
{
    private const int Rounds = 7;
    private const int Calls = 2_000_000;
    private const double Value = 2.5;
    private const double TargetRatio = 100;

    // Prints pint's version, then for each pair its result and its best time per call in nanoseconds.
    private const string PintScript = """
        import sys, timeit, pint
        units = pint.UnitRegistry()
        value, rounds, calls = float(sys.argv[1]), int(sys.argv[2]), 5000
        print(pint.__version__)
        for source, target in zip(sys.argv[3::2], sys.argv[4::2]):
            quantity, unit = units.Quantity(value, source), units.Unit(target)
            best = min(timeit.repeat("quantity.to(unit)", globals=globals(), repeat=rounds, number=calls))
            print(quantity.to(unit).magnitude, best / calls * 1e9)
        """;

    private static readonly (string From, string To)[] Pairs = [("T", "mT"), ("eV", "aN*nm"), ("J/T", "aN*nm/mT"), ("degC", "K")];

    public static void Run()
    {
        string[] lines = RunPint();
        Console.WriteLine($"Conversion between parsed units against pint {lines[0]}, best of {Rounds} rounds");
        foreach (((string from, string to), string line) in Pairs.Zip(lines.Skip(1)))
        {
            double[] pint = [.. line.Split(' ').Select(number => double.Parse(number, CultureInfo.InvariantCulture))];
            PhysicalUnit source = MrfmUnitRegistry.Default.ParseUnit(from), target = MrfmUnitRegistry.Default.ParseUnit(to);
            double ours = Enumerable.Range(0, Rounds).Min(_ => NanosecondsPerCall(source, target, expected: pint[0]));
            double ratio = pint[1] / ours;
            Console.WriteLine(string.Create(
                CultureInfo.InvariantCulture,
                $"  {from + " to " + to,-16} {ours,6:F1} ns, pint {pint[1],7:F0} ns: {ratio,5:F0} times as fast (target {TargetRatio}: {(ratio >= TargetRatio ? "met" : "MISSED")})"));
        }
    }

    private static double NanosecondsPerCall(PhysicalUnit source, PhysicalUnit target, double expected)
    {
        // The inputs come from an array and every result is checked, so that no call can be hoisted or dropped.
        PhysicalQuantity[] inputs = [.. Enumerable.Repeat(new PhysicalQuantity(Value, source), 256)];
        long start = Stopwatch.GetTimestamp();
        for (int i = 0; i < Calls; i++)
        {
            if (!(Math.Abs(inputs[i % 256].To(target).Magnitude - expected) <= 1e-12 * expected))
                throw new InvalidOperationException($"pint converts {source} to {target} differently.");
        }

        return Stopwatch.GetElapsedTime(start).TotalNanoseconds / Calls;
    }

    private static string[] RunPint()
    {
        const string Remedy = "This benchmark needs Python with pint (Debian: python3-pint).";
        string[] arguments =
        [
            "-c", PintScript, Value.ToString(CultureInfo.InvariantCulture), Rounds.ToString(CultureInfo.InvariantCulture),
            .. Pairs.SelectMany(pair => new[] { pair.From, pair.To }),
        ];
        string python = File.Exists("/usr/bin/python3") ? "/usr/bin/python3" : "python3";
        try
        {
            using Process process = Process.Start(new ProcessStartInfo(python, arguments) { RedirectStandardOutput = true })!;
            string output = process.StandardOutput.ReadToEnd();
            process.WaitForExit();
            return process.ExitCode == 0
                ? output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                : throw new InvalidOperationException(Remedy);
        }
        catch (Win32Exception error)
        {
            throw new InvalidOperationException(Remedy, error);
        }
    }
}
