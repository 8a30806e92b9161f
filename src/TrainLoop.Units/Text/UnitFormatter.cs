using System.Globalization;

namespace TrainLoop.Units;

/// <summary>Writes units and quantities in the forms that <see cref="UnitParser"/> reads.</summary>
internal static class UnitFormatter
{
    public const string SuperscriptDigits = "⁰¹²³⁴⁵⁶⁷⁸⁹";
    private const int MaxListed = 10;

    public static string Number(double value, string? format) => value.ToString(format, CultureInfo.InvariantCulture);

    public static string WithUnit(string value, string unit) => unit.Length == 0 ? value : $"{value} {unit}";

    /// <summary>Cuts a long list short: a grid may hold millions of numbers.</summary>
    public static string List(IEnumerable<string> items) =>
        $"[{string.Join(", ", items.Take(MaxListed + 1).Select((item, index) => index < MaxListed ? item : "..."))}]";

    public static string Unit(IReadOnlyList<UnitFactor> factors, UnitStyle style, SymbolTable symbols)
    {
        if (!Enum.IsDefined(style))
            throw new ArgumentOutOfRangeException(nameof(style), style, "The style must be Symbols, Ascii or Names.");

        string times = style == UnitStyle.Symbols ? "·" : "*";
        string[] above = [.. factors.Where(factor => factor.Power > 0).Select(factor => Factor(factor, style, symbols))];
        string[] below = [.. factors.Where(factor => factor.Power < 0).Select(factor => Factor(factor, style, symbols))];
        string numerator = above.Length == 0 && below.Length > 0 ? "1" : string.Join(times, above);
        return below.Length switch
        {
            0 => numerator,
            1 => $"{numerator}/{below[0]}",
            _ => $"{numerator}/({string.Join(times, below)})",
        };
    }

    private static string Factor(UnitFactor factor, UnitStyle style, SymbolTable symbols)
    {
        string word = style switch
        {
            UnitStyle.Symbols => factor.Prefix.Symbol + factor.Definition.Symbol,
            UnitStyle.Ascii => factor.Prefix.Ascii + factor.Definition.Ascii,
            _ => factor.LongName,
        };

        // Once "in" is defined, a milli-inch written as "min" would read back as a minute.
        if (symbols.Find(word) is { } meaning && !meaning.HasSameSymbol(factor))
            word = factor.LongName;

        string digits = Math.Abs(factor.Power).ToString(CultureInfo.InvariantCulture);
        if (digits == "1")
            return word;
        return style == UnitStyle.Symbols ? word + string.Concat(digits.Select(digit => SuperscriptDigits[digit - '0'])) : $"{word}^{digits}";
    }
}
