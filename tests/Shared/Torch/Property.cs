using CsCheck;

namespace TrainLoop.Tests;

internal static class Property
{
    /// <summary>Checks the same cases in every run, on one thread. CsCheck's own Sample fixes only the first.</summary>
    public static void Holds<T>(this Gen<T> cases, int count, Action<T> check)
    {
        var random = new PCG(1, 2026);
        for (int i = 0; i < count; i++)
        {
            T value = cases.Generate(random, null, out _);
            if (Record.Exception(() => check(value)) is { } error)
                throw new InvalidOperationException($"Failed for {Check.Print(value)}", error);
        }
    }
}
