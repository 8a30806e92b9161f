using UnitsNet;

namespace TrainLoop.Units;

/// <summary>A conversion, sum or comparison met two different dimensions. The message shows both.</summary>
public sealed class DimensionMismatchException : InvalidOperationException
{
    internal DimensionMismatchException(string action, PhysicalUnit actual, PhysicalUnit expected)
        : base($"Cannot {action}: {Describe(actual)}, but {Describe(expected)}. Both need the same dimension.") =>
        (Actual, Expected) = (actual.Dimensions, expected.Dimensions);

    /// <summary>The dimensions of the value being converted, or of the right operand.</summary>
    public BaseDimensions Actual { get; }

    /// <summary>The dimensions of the unit asked for, or of the left operand.</summary>
    public BaseDimensions Expected { get; }

    private static string Describe(PhysicalUnit unit) =>
        $"{unit.Quoted} is {(unit.Dimensions.IsDimensionless() ? "dimensionless" : unit.Dimensions)}";
}
