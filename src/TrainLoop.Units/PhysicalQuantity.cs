using UnitsNet;

namespace TrainLoop.Units;

/// <summary>A number with a unit, both kept as given. The default value is a dimensionless zero.</summary>
public readonly partial struct PhysicalQuantity : IFormattable
{
    private readonly PhysicalUnit? _unit;

    /// <summary>Attaches <paramref name="unit"/> to a number, which may be NaN or infinite.</summary>
    public PhysicalQuantity(double magnitude, PhysicalUnit unit)
    {
        ArgumentNullException.ThrowIfNull(unit);
        Magnitude = magnitude;
        _unit = unit;
    }

    /// <summary>The number in <see cref="Unit"/>: 1 for 1 T.</summary>
    public double Magnitude { get; }

    /// <summary>The unit as given.</summary>
    public PhysicalUnit Unit => _unit ?? MrfmUnitRegistry.Default.Dimensionless;

    /// <summary>The exponents of the seven SI dimensions.</summary>
    public BaseDimensions Dimensions => Unit.Dimensions;

    /// <summary>The number in the base units of the unit's registry: by default, 1000 for 1 T.</summary>
    public double BaseMagnitude => Unit.Registry.BaseSystem.MagnitudeOf(this);

    /// <summary>Turns a plain result, in the base units of the unit's registry, into a quantity in <paramref name="unit"/>.</summary>
    public static PhysicalQuantity FromBase(double baseMagnitude, PhysicalUnit unit)
    {
        ArgumentNullException.ThrowIfNull(unit);
        return new(unit.FromBase(baseMagnitude), unit);
    }

    /// <summary>This quantity in the base units of the unit's registry.</summary>
    public PhysicalQuantity ToBaseUnits() => Unit.Registry.BaseSystem.Convert(this);

    /// <summary>This quantity in another unit of the same dimension. Hz and rad/s convert one to one.</summary>
    /// <exception cref="DimensionMismatchException">The dimensions differ.</exception>
    /// <exception cref="OffsetUnitException">One is a temperature reading and the other a difference.</exception>
    public PhysicalQuantity To(PhysicalUnit unit)
    {
        ArgumentNullException.ThrowIfNull(unit);
        Unit.RequireConvertibleTo(unit);
        return new(Unit.Convert(Magnitude, unit), unit);
    }

    /// <inheritdoc cref="To(PhysicalUnit)"/>
    /// <exception cref="UnitFormatException">The text is not a unit.</exception>
    public PhysicalQuantity To(string unit) => To(Unit.Registry.ParseUnit(unit));

    /// <summary>Converts if the units allow it, and says whether they did.</summary>
    public bool TryTo(PhysicalUnit unit, out PhysicalQuantity result)
    {
        ArgumentNullException.ThrowIfNull(unit);
        bool convertible = Unit.IsConvertibleTo(unit);
        result = convertible ? To(unit) : default;
        return convertible;
    }

    /// <summary>Converts if the text is a unit that fits, and says whether it was.</summary>
    public bool TryTo(string? unit, out PhysicalQuantity result)
    {
        result = default;
        return Unit.Registry.TryParseUnit(unit, out PhysicalUnit? parsed) && TryTo(parsed, out result);
    }

    /// <summary>Takes this as a cyclic frequency f and gives ω = 2πf in rad/s.</summary>
    /// <exception cref="DimensionMismatchException">This is not a frequency.</exception>
    public PhysicalQuantity ToAngularFrequency() => To("rad/s") * Math.Tau;

    /// <summary>Takes this as an angular frequency ω and gives f = ω/2π in Hz.</summary>
    /// <exception cref="DimensionMismatchException">This is not a frequency.</exception>
    public PhysicalQuantity ToCyclicFrequency() => To("Hz") / Math.Tau;

    /// <summary>This value as a UnitsNet quantity. Name the type, since a dimension may have several, as energy and torque do.</summary>
    /// <exception cref="DimensionMismatchException"><typeparamref name="TQuantity"/> has another dimension.</exception>
    /// <exception cref="NotSupportedException"><typeparamref name="TQuantity"/> is logarithmic, or has no SI value.</exception>
    /// <exception cref="OverflowException">The value is not finite, or <typeparamref name="TQuantity"/> cannot hold it.</exception>
    public TQuantity ToUnitsNet<TQuantity>()
        where TQuantity : struct, IQuantity => (TQuantity)UnitsNetBridge.Export(this, default(TQuantity).QuantityInfo);

    /// <summary>Text that parses back to an equal quantity, such as <c>2.5 mT/nm²</c>.</summary>
    public override string ToString() => ToString(format: null);

    /// <summary>The quantity with its unit in the given style.</summary>
    public string ToString(UnitStyle style) => ToString(format: null, style);

    /// <summary>The quantity with a .NET numeric format, such as <c>F2</c>, in the invariant culture.</summary>
    public string ToString(string? format, UnitStyle style = UnitStyle.Symbols) =>
        UnitFormatter.WithUnit(UnitFormatter.Number(Magnitude, format), Unit.ToString(style));

    // Writers pass the machine's culture unasked, and a decimal comma would not parse back.
    string IFormattable.ToString(string? format, IFormatProvider? formatProvider) => ToString(format);
}
