using UnitsNet;

namespace TrainLoop.Units;

/// <summary>A named unit without prefix or power. <paramref name="Size"/> is its size in coherent SI units.</summary>
internal sealed record UnitDefinition(string Symbol, string Name, BaseDimensions Dimensions, Scale Size)
{
    public string Ascii { get; init; } = Symbol;

    public bool TakesPrefixes { get; init; } = true;

    /// <summary>Set for temperature scales whose zero is not absolute zero.</summary>
    public OffsetScale? Offset { get; init; }

    /// <summary>Measures a difference of temperatures, and so never converts to a reading on an offset scale.</summary>
    public bool IsDifference { get; init; }
}

/// <summary>What a temperature scale reads at 273.15 K, and the unit of its differences.</summary>
internal sealed record OffsetScale(double IcePoint, UnitDefinition Difference);
