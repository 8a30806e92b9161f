namespace TrainLoop.Units;

/// <summary>A reading in °C or °F was scaled, multiplied, added to another, or mixed up with a temperature difference.</summary>
public sealed class OffsetUnitException : InvalidOperationException
{
    internal OffsetUnitException(string action, UnitDefinition scale)
        : this($"Cannot {action}: {scale.Symbol} is a reading on a scale with an offset. "
            + $"Use K for an absolute temperature, or {scale.Offset?.Difference.Ascii} for a difference.")
    {
    }

    internal OffsetUnitException(string message)
        : base(message)
    {
    }
}
