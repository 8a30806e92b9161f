using UnitsNet;

namespace TrainLoop.Units;

/// <summary>An immutable product of named units with prefixes and whole powers, such as mT/nm².</summary>
/// <remarks>Units are equal when they have the same factors, in any order and spelling. So Hz is not 1/s, although 1 Hz equals 1 1/s.</remarks>
public sealed class PhysicalUnit : IEquatable<PhysicalUnit>
{
    private const double IcePointInKelvin = 273.15;

    private readonly UnitFactor[] _factors;

    internal PhysicalUnit(IEnumerable<UnitFactor> factors, MrfmUnitRegistry registry)
    {
        UnitFactor[] given = [.. factors];
        OffsetUnit = given.Select(factor => factor.Definition).FirstOrDefault(unit => unit.Offset is not null);
        if (given is not [{ Power: 1 }])
            RefuseOffset("form a product, quotient or power");

        _factors = UnitFactor.Simplify(given);
        Registry = registry;
        Size = _factors.Aggregate(Scale.One, (size, factor) => size * factor.Size);
        IsDifference = _factors.Any(factor => factor.Definition.IsDifference);
        Dimensions = new(
            Exponent("length", d => d.Length), Exponent("mass", d => d.Mass), Exponent("time", d => d.Time),
            Exponent("current", d => d.Current), Exponent("temperature", d => d.Temperature),
            Exponent("amount", d => d.Amount), Exponent("luminous intensity", d => d.LuminousIntensity));

        int Exponent(string name, Func<BaseDimensions, int> of) =>
            UnitFactor.CheckPower(_factors.Sum(factor => (long)of(factor.Definition.Dimensions) * factor.Power), name);
    }

    /// <summary>The exponents of the seven SI dimensions. An angle has none.</summary>
    public BaseDimensions Dimensions { get; }

    /// <summary>The registry that made this unit. It reads unit text for the unit's quantities and sets their base units.</summary>
    public MrfmUnitRegistry Registry { get; }

    internal Scale Size { get; }

    /// <summary>The temperature scale, if this unit is °C or °F.</summary>
    internal UnitDefinition? OffsetUnit { get; }

    internal bool IsDifference { get; }

    internal string Quoted => _factors.Length == 0 ? "a plain number" : $"'{this}'";

    /// <summary>The product. Equal symbols merge, and the left unit's registry is kept.</summary>
    public static PhysicalUnit operator *(PhysicalUnit left, PhysicalUnit right) => Combine(left, right, 1);

    /// <summary>The quotient. Equal symbols cancel, and the left unit's registry is kept.</summary>
    public static PhysicalUnit operator /(PhysicalUnit left, PhysicalUnit right) => Combine(left, right, -1);

    /// <summary>Whether both have the same factors.</summary>
    public static bool operator ==(PhysicalUnit? left, PhysicalUnit? right) => Equals(left, right);

    /// <summary>Whether their factors differ.</summary>
    public static bool operator !=(PhysicalUnit? left, PhysicalUnit? right) => !Equals(left, right);

    /// <summary>This unit raised to a whole power.</summary>
    /// <exception cref="OverflowException">An exponent would pass ±100.</exception>
    public PhysicalUnit Pow(int power) => new(_factors.Select(factor => factor.Pow(power)), Registry);

    /// <summary>Whether values in this unit convert to <paramref name="other"/>.</summary>
    public bool IsConvertibleTo(PhysicalUnit other)
    {
        ArgumentNullException.ThrowIfNull(other);
        return Dimensions.Equals(other.Dimensions)
            && !(IsDifference && other.OffsetUnit is not null) && !(OffsetUnit is not null && other.IsDifference);
    }

    /// <inheritdoc/>
    public bool Equals(PhysicalUnit? other) =>
        other is not null && _factors.Length == other._factors.Length && _factors.All(other._factors.Contains);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => Equals(obj as PhysicalUnit);

    /// <inheritdoc/>
    public override int GetHashCode() => _factors.Aggregate(0, (hash, factor) => hash ^ factor.GetHashCode());

    /// <summary>The unit in symbols, such as <c>mT/nm²</c>; empty if it has no factors.</summary>
    public override string ToString() => ToString(UnitStyle.Symbols);

    /// <summary>The unit in the given style.</summary>
    public string ToString(UnitStyle style) => UnitFormatter.Unit(_factors, style, Registry.Symbols);

    internal void RequireConvertibleTo(PhysicalUnit target)
    {
        if (IsConvertibleTo(target))
            return;
        throw Dimensions.Equals(target.Dimensions)
            ? new OffsetUnitException($"convert {Quoted} to {target.Quoted}", OffsetUnit ?? target.OffsetUnit!)
            : new DimensionMismatchException("convert", this, target);
    }

    internal void RefuseOffset(string action)
    {
        if (OffsetUnit is not null)
            throw new OffsetUnitException(action, OffsetUnit);
    }

    internal double Convert(double value, PhysicalUnit target) => Convert(value, Size, OffsetUnit, target.Size, target.OffsetUnit);

    internal double ToBase(double value, BaseUnitSystem system) => Convert(value, Size, OffsetUnit, system.SizeOf(Dimensions), null);

    internal double FromBase(double value) => Convert(value, Registry.BaseSystem.SizeOf(Dimensions), null, Size, OffsetUnit);

    private static double Convert(double value, Scale from, UnitDefinition? fromOffset, Scale to, UnitDefinition? toOffset)
    {
        if (ReferenceEquals(fromOffset, toOffset))
            return (from / to).Apply(value);

        // Measuring from the ice point and not from absolute zero makes 10 °C exactly 50 °F.
        return (from / to).Apply(value - IcePoint(from, fromOffset)) + IcePoint(to, toOffset);

        static double IcePoint(Scale size, UnitDefinition? unit) => unit?.Offset?.IcePoint ?? (Scale.One / size).Apply(IcePointInKelvin);
    }

    private static PhysicalUnit Combine(PhysicalUnit left, PhysicalUnit right, int power)
    {
        ArgumentNullException.ThrowIfNull(left);
        ArgumentNullException.ThrowIfNull(right);
        left.RefuseOffset("multiply or divide");
        right.RefuseOffset("multiply or divide");
        return new(left._factors.Concat(right._factors.Select(factor => factor.Pow(power))), left.Registry);
    }
}
