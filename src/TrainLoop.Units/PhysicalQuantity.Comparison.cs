namespace TrainLoop.Units;

public readonly partial struct PhysicalQuantity : IEquatable<PhysicalQuantity>, IComparable<PhysicalQuantity>
{
    // One system for all registries, so that their quantities compare and hash alike.
    private double Key => BaseUnitSystem.Mrfm.MagnitudeOf(this);

    /// <summary>Whether the dimensions and the magnitudes in MRFM base units are the same. As with doubles, NaN is not NaN.</summary>
    public static bool operator ==(PhysicalQuantity left, PhysicalQuantity right) =>
        left.Dimensions.Equals(right.Dimensions) && left.Key == right.Key;

    /// <summary>Whether the dimensions or the magnitudes in MRFM base units differ.</summary>
    public static bool operator !=(PhysicalQuantity left, PhysicalQuantity right) => !(left == right);

    /// <summary>Whether the left is smaller. The dimensions must be the same.</summary>
    public static bool operator <(PhysicalQuantity left, PhysicalQuantity right) => left.Key < left.KeyOf(right);

    /// <summary>Whether the left is smaller or equal. The dimensions must be the same.</summary>
    public static bool operator <=(PhysicalQuantity left, PhysicalQuantity right) => left.Key <= left.KeyOf(right);

    /// <summary>Whether the left is larger. The dimensions must be the same.</summary>
    public static bool operator >(PhysicalQuantity left, PhysicalQuantity right) => left.Key > left.KeyOf(right);

    /// <summary>Whether the left is larger or equal. The dimensions must be the same.</summary>
    public static bool operator >=(PhysicalQuantity left, PhysicalQuantity right) => left.Key >= left.KeyOf(right);

    /// <summary>Equality that forgives rounding, relative to the larger magnitude in base units.</summary>
    /// <exception cref="DimensionMismatchException">The dimensions differ.</exception>
    public bool IsCloseTo(PhysicalQuantity other, double relativeTolerance = 1e-12)
    {
        if (!(relativeTolerance >= 0))
            throw new ArgumentOutOfRangeException(nameof(relativeTolerance), relativeTolerance, "The tolerance must be zero or more.");
        (double mine, double theirs) = (Key, KeyOf(other));
        double gap = Math.Abs(mine - theirs);
        return mine == theirs || (double.IsFinite(gap) && gap <= relativeTolerance * Math.Max(Math.Abs(mine), Math.Abs(theirs)));
    }

    /// <summary>Orders quantities of one dimension.</summary>
    /// <exception cref="DimensionMismatchException">The dimensions differ.</exception>
    public int CompareTo(PhysicalQuantity other) => Key.CompareTo(KeyOf(other));

    /// <summary>Like <c>==</c>, except that NaN equals NaN, as it does for <see cref="double.Equals(double)"/>.</summary>
    public bool Equals(PhysicalQuantity other) => Dimensions.Equals(other.Dimensions) && Key.Equals(other.Key);

    /// <inheritdoc/>
    public override bool Equals(object? obj) => obj is PhysicalQuantity other && Equals(other);

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Dimensions, Key);

    private double KeyOf(PhysicalQuantity other)
    {
        RequireSameDimensions("compare", this, other);
        return other.Key;
    }
}
