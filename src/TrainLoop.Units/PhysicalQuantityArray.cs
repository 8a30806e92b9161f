using System.Collections;
using System.Collections.Immutable;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using UnitsNet;

namespace TrainLoop.Units;

/// <summary>An immutable array of numbers that share one unit. Elements are stored and indexed row by row.</summary>
/// <remarks>Operators work element by element, by the rules of <see cref="PhysicalQuantity"/>. Two arrays need the same shape.</remarks>
public sealed class PhysicalQuantityArray : IReadOnlyList<PhysicalQuantity>, IEquatable<PhysicalQuantityArray>, IFormattable
{
    private readonly double[] _magnitudes;

    /// <summary>Copies <paramref name="magnitudes"/> and attaches <paramref name="unit"/>.</summary>
    public PhysicalQuantityArray(ReadOnlySpan<double> magnitudes, PhysicalUnit unit)
        : this(magnitudes.ToArray(), [magnitudes.Length], unit)
    {
    }

    internal PhysicalQuantityArray(double[] owned, ImmutableArray<int> shape, PhysicalUnit unit)
    {
        ArgumentNullException.ThrowIfNull(unit);
        (_magnitudes, Shape, Unit) = (owned, shape, unit);
    }

    /// <summary>The numbers in <see cref="Unit"/>.</summary>
    public ImmutableArray<double> Magnitudes => ImmutableCollectionsMarshal.AsImmutableArray(_magnitudes);

    /// <summary>The unit as given.</summary>
    public PhysicalUnit Unit { get; }

    /// <inheritdoc cref="PhysicalQuantity.Dimensions"/>
    public BaseDimensions Dimensions => Unit.Dimensions;

    /// <summary>The length of each axis. There are several if the numbers were read from a rectangular array.</summary>
    public ImmutableArray<int> Shape { get; }

    /// <summary>The number of elements over all axes.</summary>
    public int Count => _magnitudes.Length;

    /// <summary>One element with the unit.</summary>
    public PhysicalQuantity this[int index] => new(_magnitudes[index], Unit);

    /// <summary>The sums, in the left unit.</summary>
    public static PhysicalQuantityArray operator +(PhysicalQuantityArray left, PhysicalQuantityArray right) => left.Zip(right, (a, b) => a + b);

    /// <summary>The differences, in the left unit.</summary>
    public static PhysicalQuantityArray operator -(PhysicalQuantityArray left, PhysicalQuantityArray right) => left.Zip(right, (a, b) => a - b);

    /// <summary>The products.</summary>
    public static PhysicalQuantityArray operator *(PhysicalQuantityArray left, PhysicalQuantityArray right) =>
        left.Zip(right, left.Unit * right.Unit, (a, b) => a * b);

    /// <summary>The quotients.</summary>
    public static PhysicalQuantityArray operator /(PhysicalQuantityArray left, PhysicalQuantityArray right) =>
        left.Zip(right, left.Unit / right.Unit, (a, b) => a / b);

    /// <summary>Each element plus one quantity.</summary>
    public static PhysicalQuantityArray operator +(PhysicalQuantityArray left, PhysicalQuantity right) => left.Map(a => a + right);

    /// <summary>Each element minus one quantity.</summary>
    public static PhysicalQuantityArray operator -(PhysicalQuantityArray left, PhysicalQuantity right) => left.Map(a => a - right);

    /// <summary>Each element times one quantity.</summary>
    public static PhysicalQuantityArray operator *(PhysicalQuantityArray left, PhysicalQuantity right) =>
        left.Map(left.Unit * right.Unit, a => a * right.Magnitude);

    /// <summary>Each element divided by one quantity.</summary>
    public static PhysicalQuantityArray operator /(PhysicalQuantityArray left, PhysicalQuantity right) =>
        left.Map(left.Unit / right.Unit, a => a / right.Magnitude);

    /// <summary>Each element times a plain number.</summary>
    public static PhysicalQuantityArray operator *(PhysicalQuantityArray left, double right) => left.Map(a => a * right);

    /// <summary>Each element divided by a plain number.</summary>
    public static PhysicalQuantityArray operator /(PhysicalQuantityArray left, double right) => left.Map(a => a / right);

    /// <summary>One quantity plus each element.</summary>
    public static PhysicalQuantityArray operator +(PhysicalQuantity left, PhysicalQuantityArray right) => right.Map(b => left + b);

    /// <summary>One quantity minus each element.</summary>
    public static PhysicalQuantityArray operator -(PhysicalQuantity left, PhysicalQuantityArray right) => right.Map(b => left - b);

    /// <summary>One quantity times each element.</summary>
    public static PhysicalQuantityArray operator *(PhysicalQuantity left, PhysicalQuantityArray right) =>
        right.Map(left.Unit * right.Unit, b => left.Magnitude * b);

    /// <summary>One quantity divided by each element.</summary>
    public static PhysicalQuantityArray operator /(PhysicalQuantity left, PhysicalQuantityArray right) =>
        right.Map(left.Unit / right.Unit, b => left.Magnitude / b);

    /// <summary>A plain number times each element.</summary>
    public static PhysicalQuantityArray operator *(double left, PhysicalQuantityArray right) => right * left;

    /// <summary>A plain number divided by each element.</summary>
    public static PhysicalQuantityArray operator /(double left, PhysicalQuantityArray right) => right.Map(right.Unit.Pow(-1), b => left / b);

    /// <summary>Each element with the opposite sign.</summary>
    public static PhysicalQuantityArray operator -(PhysicalQuantityArray quantities) => quantities * -1;

    /// <summary>Whether both are null or equal as in <see cref="Equals(PhysicalQuantityArray)"/>.</summary>
    public static bool operator ==(PhysicalQuantityArray? left, PhysicalQuantityArray? right) => Equals(left, right);

    /// <summary>Whether the shapes, the dimensions or any elements differ.</summary>
    public static bool operator !=(PhysicalQuantityArray? left, PhysicalQuantityArray? right) => !Equals(left, right);

    /// <summary>Turns plain results, in the base units of the unit's registry, into quantities in <paramref name="unit"/>.</summary>
    public static PhysicalQuantityArray FromBase(ReadOnlySpan<double> baseMagnitudes, PhysicalUnit unit) =>
        new PhysicalQuantityArray(baseMagnitudes, unit).Map(unit, unit.FromBase);

    /// <summary>A new array of the numbers in the base units of the unit's registry.</summary>
    public double[] ToBaseMagnitudes() => ToBaseUnits()._magnitudes;

    /// <summary>These quantities in the base units of the unit's registry.</summary>
    public PhysicalQuantityArray ToBaseUnits() => To(Unit.Registry.BaseSystem.UnitOf(Unit.Dimensions, Unit.Registry));

    /// <summary>These quantities in another unit of the same dimension.</summary>
    /// <exception cref="DimensionMismatchException">The dimensions differ.</exception>
    public PhysicalQuantityArray To(PhysicalUnit unit)
    {
        ArgumentNullException.ThrowIfNull(unit);
        Unit.RequireConvertibleTo(unit);
        return Map(unit, value => Unit.Convert(value, unit));
    }

    /// <inheritdoc cref="To(PhysicalUnit)"/>
    public PhysicalQuantityArray To(string unit) => To(Unit.Registry.ParseUnit(unit));

    /// <inheritdoc cref="PhysicalQuantity.TryTo(PhysicalUnit, out PhysicalQuantity)"/>
    public bool TryTo(PhysicalUnit unit, [NotNullWhen(true)] out PhysicalQuantityArray? result)
    {
        ArgumentNullException.ThrowIfNull(unit);
        result = Unit.IsConvertibleTo(unit) ? To(unit) : null;
        return result is not null;
    }

    /// <inheritdoc cref="PhysicalQuantity.TryTo(string, out PhysicalQuantity)"/>
    public bool TryTo(string? unit, [NotNullWhen(true)] out PhysicalQuantityArray? result)
    {
        result = null;
        return Unit.Registry.TryParseUnit(unit, out PhysicalUnit? parsed) && TryTo(parsed, out result);
    }

    /// <inheritdoc cref="PhysicalQuantity.ToAngularFrequency"/>
    public PhysicalQuantityArray ToAngularFrequency() => Map(value => value.ToAngularFrequency());

    /// <inheritdoc cref="PhysicalQuantity.ToCyclicFrequency"/>
    public PhysicalQuantityArray ToCyclicFrequency() => Map(value => value.ToCyclicFrequency());

    /// <summary>Each element raised to a whole power.</summary>
    public PhysicalQuantityArray Pow(int power) => Map(Unit.Pow(power), value => Math.Pow(value, power));

    /// <summary>Whether the shapes, the dimensions and all elements are equal.</summary>
    public bool Equals(PhysicalQuantityArray? other) =>
        other is not null && Shape.SequenceEqual(other.Shape) && Unit.Dimensions.Equals(other.Unit.Dimensions) && this.SequenceEqual(other);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => Equals(obj as PhysicalQuantityArray);

    /// <inheritdoc/>
    public override int GetHashCode() => this.Aggregate(Unit.Dimensions.GetHashCode(), HashCode.Combine);

    /// <inheritdoc/>
    public IEnumerator<PhysicalQuantity> GetEnumerator() => _magnitudes.Select(value => new PhysicalQuantity(value, Unit)).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The first ten numbers and the unit, such as <c>[0, 0, 50] nm</c>.</summary>
    public override string ToString() => ToString(format: null);

    /// <summary>The first ten numbers, and the unit in the given style.</summary>
    public string ToString(UnitStyle style) => ToString(format: null, style);

    /// <summary>The first ten numbers in a .NET numeric format, and the unit in the given style.</summary>
    public string ToString(string? format, UnitStyle style = UnitStyle.Symbols) =>
        UnitFormatter.WithUnit(UnitFormatter.List(_magnitudes.Select(value => UnitFormatter.Number(value, format))), Unit.ToString(style));

    string IFormattable.ToString(string? format, IFormatProvider? formatProvider) => ToString(format);

    private PhysicalQuantityArray Map(PhysicalUnit unit, Func<double, double> map) => new(Array.ConvertAll(_magnitudes, map.Invoke), Shape, unit);

    // Trying the operation on a zero finds the result's unit, and any error, even if the array is empty.
    private PhysicalQuantityArray Map(Func<PhysicalQuantity, PhysicalQuantity> map) =>
        Map(map(new(0, Unit)).Unit, value => map(new(value, Unit)).Magnitude);

    private PhysicalQuantityArray Zip(PhysicalQuantityArray other, Func<PhysicalQuantity, PhysicalQuantity, PhysicalQuantity> zip) =>
        Zip(other, zip(new(0, Unit), new(0, other.Unit)).Unit, (a, b) => zip(new(a, Unit), new(b, other.Unit)).Magnitude);

    private PhysicalQuantityArray Zip(PhysicalQuantityArray other, PhysicalUnit unit, Func<double, double, double> zip) =>
        Shape.SequenceEqual(other.Shape)
            ? new([.. _magnitudes.Zip(other._magnitudes, zip)], Shape, unit)
            : throw new ArgumentException($"The arrays have the shapes [{string.Join(", ", Shape)}] and [{string.Join(", ", other.Shape)}]. Both need the same shape.");
}
