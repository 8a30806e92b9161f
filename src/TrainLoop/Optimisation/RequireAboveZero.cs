using System.Runtime.CompilerServices;

namespace TrainLoop;

internal static class RequireAboveZero
{
    extension(Require)
    {
        public static double AboveZero(double value, [CallerArgumentExpression(nameof(value))] string name = "") =>
            double.IsFinite(value) && value > 0 ? value : throw new ArgumentOutOfRangeException(name, Invariant($"{name} is {value}. Use a finite number above 0."));
    }
}
