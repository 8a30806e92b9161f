using System.Globalization;

namespace TrainLoop.ModelGraph;

internal sealed class ProfileModifier(int number, int repeat, bool verbose, int precision, Printer printer, TimeProvider clock) : IModifier
{
    private static readonly (string Symbol, double PerSecond)[] Units = [("s", 1), ("ms", 1e3), ("us", 1e6), ("ns", 1e9)];

    public string Description =>
        $"{nameof(Modifiers.ProfileTime)}(number: {number}, repeat: {repeat}, verbose: {(verbose ? "true" : "false")}, precision: {precision})";

    public Callable Apply(Callable inner) => new(inner.Name, inner.Signature, inner.ReturnType, arguments =>
    {
        object? result = null;
        long[] rounds = new long[repeat];
        for (int round = 0; round < repeat; round++)
        {
            long start = clock.GetTimestamp();
            for (int call = 0; call < number; call++)
                result = inner.Call([.. arguments]);
            rounds[round] = clock.GetTimestamp() - start;
        }

        if (verbose)
            printer.Print($"{inner.Name} - rounds: {string.Join(", ", rounds.Select(PerCall))} per call");
        printer.Print($"{inner.Name} - {number} {(number == 1 ? "call" : "calls")}, best of {repeat}: {PerCall(rounds.Min())} per call");
        return result;
    });

    private string PerCall(long ticks)
    {
        double In(double perSecond) => ticks * perSecond / clock.TimestampFrequency / number;
        (string symbol, double perSecond) = Units.FirstOrDefault(unit => In(unit.PerSecond) >= 1, Units[^1]);
        return $"{In(perSecond).ToString($"F{precision}", CultureInfo.InvariantCulture)} {symbol}";
    }
}
