namespace TrainLoop.Units;

/// <summary>Declares the unit that a numeric property or field is in. On a record's parameter, write <c>[property: Unit("mT")]</c>.</summary>
/// <param name="unit">Unit text, as <see cref="MrfmUnitRegistry.ParseUnit"/> reads it.</param>
[AttributeUsage(AttributeTargets.Property | AttributeTargets.Field)]
public sealed class UnitAttribute(string unit) : Attribute
{
    /// <summary>The unit text as declared.</summary>
    public string Unit { get; } = unit;

    /// <summary>The .NET numeric format for <see cref="DeclaredUnits.Describe"/>. Without one, floating-point numbers have three decimals, with an exponent if they would show as zero.</summary>
    public string? Format { get; init; }
}
