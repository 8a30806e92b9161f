namespace TrainLoop.Units;

/// <summary>How a unit is written. Every style parses back.</summary>
public enum UnitStyle
{
    /// <summary>Symbols, superscripts and middle dots: <c>µg/(s²·µA)</c>.</summary>
    Symbols,

    /// <summary>ASCII characters alone: <c>ug/(s^2*uA)</c>.</summary>
    Ascii,

    /// <summary>Long names: <c>microgram/(second^2*microampere)</c>.</summary>
    Names,
}
