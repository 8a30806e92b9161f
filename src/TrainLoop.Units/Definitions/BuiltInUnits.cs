using UnitsNet;

namespace TrainLoop.Units;

/// <summary>The units that every registry knows. Their dimensions come from UnitsNet.</summary>
internal static class BuiltInUnits
{
    public static UnitDefinition Meter { get; } = Coherent("m", "meter", Length.BaseDimensions);

    public static UnitDefinition Gram { get; } = new("g", "gram", Mass.BaseDimensions, Scale.PowerOfTen(-3));

    public static UnitDefinition Second { get; } = Coherent("s", "second", Duration.BaseDimensions);

    public static UnitDefinition Ampere { get; } = Coherent("A", "ampere", ElectricCurrent.BaseDimensions);

    public static UnitDefinition Kelvin { get; } = Coherent("K", "kelvin", Temperature.BaseDimensions);

    public static UnitDefinition Mole { get; } = Coherent("mol", "mole", AmountOfSubstance.BaseDimensions);

    public static UnitDefinition Candela { get; } = Coherent("cd", "candela", LuminousIntensity.BaseDimensions);

    /// <summary>Each unit with the spellings it has beside its symbol, ASCII symbol and name.</summary>
    public static IEnumerable<(UnitDefinition Unit, string[] Aliases)> All =>
    [
        (Meter, ["meters", "metre", "metres"]),
        (Gram, ["grams"]),
        (Second, ["seconds", "sec"]),
        (Ampere, ["amperes", "amp"]),
        (Kelvin, ["kelvins"]),
        (Mole, ["moles"]),
        (Candela, ["candelas"]),
        (Coherent("Hz", "hertz", Frequency.BaseDimensions), []),
        (Coherent("N", "newton", Force.BaseDimensions), ["newtons"]),
        (Coherent("J", "joule", Energy.BaseDimensions), ["joules"]),
        (Coherent("W", "watt", Power.BaseDimensions), ["watts"]),
        (Coherent("Pa", "pascal", Pressure.BaseDimensions), ["pascals"]),
        (Coherent("C", "coulomb", ElectricCharge.BaseDimensions), ["coulombs"]),
        (Coherent("V", "volt", ElectricPotential.BaseDimensions), ["volts"]),
        (Coherent("T", "tesla", MagneticField.BaseDimensions), ["teslas"]),
        (Coherent("Wb", "weber", MagneticFlux.BaseDimensions), ["webers"]),
        (Coherent("F", "farad", ElectricCapacitance.BaseDimensions), ["farads"]),
        (Coherent("H", "henry", ElectricInductance.BaseDimensions), ["henries"]),
        (Coherent("S", "siemens", ElectricConductance.BaseDimensions), []),
        (Coherent("\u03A9", "ohm", ElectricResistance.BaseDimensions) with { Ascii = "ohm" }, ["ohms", "\u2126"]),
        (Coherent("rad", "radian", Angle.BaseDimensions), ["radians"]),
        (new("G", "gauss", MagneticField.BaseDimensions, Scale.PowerOfTen(-4)), []),
        (new("erg", "erg", Energy.BaseDimensions, Scale.PowerOfTen(-7)), ["ergs"]),
        (new("dyn", "dyne", Force.BaseDimensions, Scale.PowerOfTen(-5)), ["dynes"]),
        (new("L", "liter", Volume.BaseDimensions, Scale.PowerOfTen(-3)), ["liters", "litre", "litres", "l"]),
        (new("\u00C5", "angstrom", Length.BaseDimensions, Scale.PowerOfTen(-10)) { Ascii = "angstrom" }, ["angstroms", "\u212B"]),
        (new("micron", "micron", Length.BaseDimensions, Scale.PowerOfTen(-6)) { TakesPrefixes = false }, ["microns"]),
        (new("bar", "bar", Pressure.BaseDimensions, Scale.PowerOfTen(5)), []),
        (new("Torr", "torr", Pressure.BaseDimensions, new(101325, 760, 0)), []),
        (new("atm", "atmosphere", Pressure.BaseDimensions, Scale.Of(101325)) { TakesPrefixes = false }, []),
        // The exact value of the 2019 SI; UnitsNet holds an older measurement.
        (new("eV", "electron_volt", Energy.BaseDimensions, Scale.Of(1.602176634e-19)), ["electronvolt", "electronvolts"]),
        (new("min", "minute", Duration.BaseDimensions, Scale.Of(60)), ["minutes"]),
        (new("h", "hour", Duration.BaseDimensions, Scale.Of(3600)) { TakesPrefixes = false }, ["hours", "hr"]),
        // A lone ° is no alias: "25 ° C" would then read as degrees times coulombs.
        (new("deg", "degree", Angle.BaseDimensions, new(Math.PI, 18, -1)) { TakesPrefixes = false }, ["degrees"]),
        (new("%", "percent", Ratio.BaseDimensions, Scale.PowerOfTen(-2)) { TakesPrefixes = false }, []),
        (new("ppm", "ppm", Ratio.BaseDimensions, Scale.PowerOfTen(-6)) { TakesPrefixes = false }, []),
        .. TemperatureScale("C", "Celsius", Scale.One, icePoint: 0, sign: "\u2103"),
        .. TemperatureScale("F", "Fahrenheit", new(5, 9, 0), icePoint: 32, sign: "\u2109"),
    ];

    private static UnitDefinition Coherent(string symbol, string name, BaseDimensions dimensions) =>
        new(symbol, name, dimensions, Scale.One);

    private static (UnitDefinition, string[])[] TemperatureScale(string letter, string name, Scale degree, double icePoint, string sign)
    {
        var difference = new UnitDefinition($"Δ°{letter}", $"delta_degree_{name}", Temperature.BaseDimensions, degree)
        {
            Ascii = $"delta_deg{letter}",
            TakesPrefixes = false,
            IsDifference = true,
        };
        var reading = new UnitDefinition($"°{letter}", $"degree_{name}", Temperature.BaseDimensions, degree)
        {
            Ascii = $"deg{letter}",
            TakesPrefixes = false,
            Offset = new(icePoint, difference),
        };
        return [(reading, [name.ToLowerInvariant(), sign]), (difference, [$"delta_{name.ToLowerInvariant()}"])];
    }
}
