using System.Runtime.CompilerServices;

namespace TrainLoop;

/// <summary>Checks of numeric arguments. NaN fails all of them.</summary>
internal static class Require
{
    public static double Finite(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        double.IsFinite(value) ? value : throw Refuse(name, value, "a finite number");

    public static double NotNegative(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        double.IsFinite(value) && value >= 0 ? value : throw Refuse(name, value, "a finite number of 0 or more");

    public static double Fraction(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value is >= 0 and < 1 ? value : throw Refuse(name, value, "a number from 0 up to, but not including, 1");

    public static long Positive(long value, [CallerArgumentExpression(nameof(value))] string name = "") =>
        value > 0 ? value : throw Refuse(name, value, "1 or more");

    private static ArgumentOutOfRangeException Refuse(string name, double value, string fits) =>
        new(name, Invariant($"{name} is {value}. Use {fits}."));
}
