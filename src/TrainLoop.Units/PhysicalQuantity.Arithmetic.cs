namespace TrainLoop.Units;

public readonly partial struct PhysicalQuantity
{
    /// <summary>The sum, in the left unit. Whatever is added to a reading in °C or °F counts as a difference.</summary>
    /// <exception cref="DimensionMismatchException">The dimensions differ.</exception>
    /// <exception cref="OffsetUnitException">Both are readings in °C or °F.</exception>
    public static PhysicalQuantity operator +(PhysicalQuantity left, PhysicalQuantity right)
    {
        RequireSameDimensions("add", left, right);
        if (right.Unit.OffsetUnit is null)
            return new(left.Magnitude + right.AsDifferenceIn(left.Unit), left.Unit);

        left.Unit.RefuseOffset("add two temperatures");
        // A difference plus a reading is a reading, which the difference's unit cannot express.
        return left.Unit.IsDifference ? right + left : new(left.Magnitude + right.To(left.Unit).Magnitude, left.Unit);
    }

    /// <summary>The difference, in the left unit; between two readings in °C or °F, in Δ°C or Δ°F.</summary>
    /// <exception cref="DimensionMismatchException">The dimensions differ.</exception>
    /// <exception cref="OffsetUnitException">A reading is taken from a difference.</exception>
    public static PhysicalQuantity operator -(PhysicalQuantity left, PhysicalQuantity right)
    {
        RequireSameDimensions("subtract", left, right);
        if (right.Unit.OffsetUnit is null)
            return new(left.Magnitude - right.AsDifferenceIn(left.Unit), left.Unit);

        PhysicalUnit unit = left.Unit.OffsetUnit?.Offset is { } scale ? left.Unit.Registry.ParseUnit(scale.Difference.Name) : left.Unit;
        return new(left.Magnitude - right.To(left.Unit).Magnitude, unit);
    }

    /// <summary>The quantity with the opposite sign.</summary>
    public static PhysicalQuantity operator -(PhysicalQuantity quantity) => quantity * -1;

    /// <summary>The product of the numbers, in the product of the units.</summary>
    public static PhysicalQuantity operator *(PhysicalQuantity left, PhysicalQuantity right) =>
        new(left.Magnitude * right.Magnitude, left.Unit * right.Unit);

    /// <summary>The quotient of the numbers, in the quotient of the units.</summary>
    public static PhysicalQuantity operator /(PhysicalQuantity left, PhysicalQuantity right) =>
        new(left.Magnitude / right.Magnitude, left.Unit / right.Unit);

    /// <summary>The quantity times a plain number.</summary>
    public static PhysicalQuantity operator *(PhysicalQuantity left, double right) => left.Rescaled(left.Magnitude * right);

    /// <summary>A plain number times the quantity.</summary>
    public static PhysicalQuantity operator *(double left, PhysicalQuantity right) => right * left;

    /// <summary>The quantity divided by a plain number.</summary>
    public static PhysicalQuantity operator /(PhysicalQuantity left, double right) => left.Rescaled(left.Magnitude / right);

    /// <summary>A plain number divided by the quantity.</summary>
    public static PhysicalQuantity operator /(double left, PhysicalQuantity right) => new(left / right.Magnitude, right.Unit.Pow(-1));

    /// <summary>This quantity raised to a whole power.</summary>
    /// <exception cref="OverflowException">An exponent of the unit would pass ±100.</exception>
    public PhysicalQuantity Pow(int power) => new(Math.Pow(Magnitude, power), Unit.Pow(power));

    private static void RequireSameDimensions(string action, PhysicalQuantity left, PhysicalQuantity right)
    {
        if (!left.Dimensions.Equals(right.Dimensions))
            throw new DimensionMismatchException(action, right.Unit, left.Unit);
    }

    private double AsDifferenceIn(PhysicalUnit unit) => (Unit.Size / unit.Size).Apply(Magnitude);

    private PhysicalQuantity Rescaled(double magnitude)
    {
        Unit.RefuseOffset("scale a temperature");
        return new(magnitude, Unit);
    }
}
