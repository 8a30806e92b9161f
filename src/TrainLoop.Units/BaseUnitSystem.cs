using UnitsNet;

namespace TrainLoop.Units;

/// <summary>A choice of base units. Its methods work on any quantity, whichever registry made it.</summary>
public sealed class BaseUnitSystem
{
    private readonly string _name;
    private readonly Prefix _length;
    private readonly Prefix _mass;
    private readonly Prefix _current;

    private BaseUnitSystem(string name, Prefix length, Prefix mass, Prefix current) =>
        (_name, _length, _mass, _current) = (name, length, mass, current);

    /// <summary>nm, µg, s, µA, K, mol and cd. The unit of field is then mT, and the unit of force aN.</summary>
    public static BaseUnitSystem Mrfm { get; } = new("MRFM", Prefix.Nano, Prefix.Micro, Prefix.Micro);

    /// <summary>m, kg, s, A, K, mol and cd.</summary>
    public static BaseUnitSystem SI { get; } = new("SI", Prefix.None, Prefix.Kilo, Prefix.None);

    /// <summary>The number that <paramref name="quantity"/> has in these base units.</summary>
    public double MagnitudeOf(PhysicalQuantity quantity) => quantity.Unit.ToBase(quantity.Magnitude, this);

    /// <summary><paramref name="quantity"/> written in these base units.</summary>
    public PhysicalQuantity Convert(PhysicalQuantity quantity) =>
        new(MagnitudeOf(quantity), UnitOf(quantity.Dimensions, quantity.Unit.Registry));

    /// <summary>The name of the system.</summary>
    public override string ToString() => _name;

    internal PhysicalUnit UnitOf(BaseDimensions dimensions, MrfmUnitRegistry registry) => new(
        [
            new(_mass, BuiltInUnits.Gram, dimensions.Mass),
            new(_length, BuiltInUnits.Meter, dimensions.Length),
            new(Prefix.None, BuiltInUnits.Second, dimensions.Time),
            new(_current, BuiltInUnits.Ampere, dimensions.Current),
            new(Prefix.None, BuiltInUnits.Kelvin, dimensions.Temperature),
            new(Prefix.None, BuiltInUnits.Mole, dimensions.Amount),
            new(Prefix.None, BuiltInUnits.Candela, dimensions.LuminousIntensity),
        ],
        registry);

    /// <summary>The size of <see cref="UnitOf"/>, without building the unit.</summary>
    internal Scale SizeOf(BaseDimensions dimensions) => Scale.PowerOfTen(
        (_length.Exponent * dimensions.Length)
        + ((_mass.Exponent - Prefix.Kilo.Exponent) * dimensions.Mass)
        + (_current.Exponent * dimensions.Current));
}
