using CsCheck;

namespace TrainLoop.Units.Tests;

internal static class Fixtures
{
    public static readonly (string Symbol, string Name, int Exponent)[] Prefixes =
    [
        ("y", "yocto", -24), ("z", "zepto", -21), ("a", "atto", -18), ("f", "femto", -15), ("p", "pico", -12), ("n", "nano", -9),
        ("u", "micro", -6), ("m", "milli", -3), ("c", "centi", -2), ("d", "deci", -1), ("da", "deca", 1), ("h", "hecto", 2),
        ("k", "kilo", 3), ("M", "mega", 6), ("G", "giga", 9), ("T", "tera", 12), ("P", "peta", 15), ("E", "exa", 18),
        ("Z", "zetta", 21), ("Y", "yotta", 24),
    ];

    public static readonly (string Symbol, string Name)[] Prefixable =
    [
        ("m", "meter"), ("g", "gram"), ("s", "second"), ("A", "ampere"), ("K", "kelvin"), ("mol", "mole"), ("cd", "candela"),
        ("Hz", "hertz"), ("N", "newton"), ("J", "joule"), ("W", "watt"), ("Pa", "pascal"), ("C", "coulomb"), ("V", "volt"),
        ("T", "tesla"), ("Wb", "weber"), ("F", "farad"), ("H", "henry"), ("S", "siemens"), ("Ω", "ohm"), ("rad", "radian"),
        ("G", "gauss"), ("erg", "erg"), ("dyn", "dyne"), ("L", "liter"), ("Å", "angstrom"), ("eV", "electron_volt"), ("min", "minute"),
    ];

    public static MrfmUnitRegistry Registry => MrfmUnitRegistry.Default;

    public static PhysicalQuantity Q(string text) => Registry.Parse(text);

    public static PhysicalUnit U(string text) => Registry.ParseUnit(text);

    public static void AssertClose(double expected, double actual, string? what = null) =>
        Assert.True(Math.Abs(actual - expected) <= 1e-12 * Math.Abs(expected), $"{what}: expected {expected:R}, got {actual:R}");

    /// <summary>Checks the number and the unit as written, which equality of quantities does not.</summary>
    public static void AssertIs(double magnitude, string unit, PhysicalQuantity actual)
    {
        Assert.Equal(unit, actual.Unit.ToString());
        AssertClose(magnitude, actual.Magnitude);
    }

    /// <summary>Checks a law on the same cases in every run; CsCheck's own seed fixes only the first case.</summary>
    public static void ForAll<T>(Gen<T> cases, Action<T> law, int count = 2000)
    {
        var random = new PCG(stream: 1, seed: 20240229);
        for (int i = 0; i < count; i++)
        {
            T sample = cases.Generate(random, null, out _);
            if (Record.Exception(() => law(sample)) is { } error)
                Assert.Fail($"Case {i}, <{sample}>: {error}");
        }
    }
}
