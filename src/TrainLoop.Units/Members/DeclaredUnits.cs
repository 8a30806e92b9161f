using System.Globalization;

namespace TrainLoop.Units;

/// <summary>Shows the units that an object declares with <see cref="UnitAttribute"/>.</summary>
public static class DeclaredUnits
{
    private const int MaxListDepth = 3;

    /// <summary>The unit text of a public property or field as declared; empty if it has none.</summary>
    /// <exception cref="ArgumentException">There is no such member.</exception>
    public static string GetUnit(object source, string member) => DataMember.Find(source, member).UnitText;

    /// <summary>The type's name, then an indented <c>name = value unit</c> line for each public property and field.</summary>
    public static string Describe(object source)
    {
        ArgumentNullException.ThrowIfNull(source);

        // A nested record prints its numbers in the thread's culture, and takes no other.
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        try
        {
            return string.Join('\n', DataMember.AllOf(source.GetType()).Select(member => Line(member, source)).Prepend(source.GetType().Name));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    private static string Line(DataMember member, object source)
    {
        object? value = member.Read(source);
        string unit = value is null or PhysicalQuantity or PhysicalQuantityArray ? "" : member.UnitText;
        return $"  {member.Name} = {UnitFormatter.WithUnit(Format(value, member.Declaration?.Format, depth: 0), unit)}";
    }

    private static bool RoundsToZero(object number) => number switch
    {
        PhysicalQuantity quantity => RoundsToZero(quantity.Magnitude),
        PhysicalQuantityArray quantities => quantities.Magnitudes.Any(magnitude => RoundsToZero(magnitude)),
        _ => Math.Abs(DataMember.AsNumber(number) ?? 0) is > 0 and < 0.0005,
    };

    private static string Format(object? value, string? format, int depth) => value switch
    {
        null => "null",
        double or float or Half or decimal or PhysicalQuantity or PhysicalQuantityArray =>
            ((IFormattable)value).ToString(format ?? (RoundsToZero(value) ? "0.000e0" : "F3"), CultureInfo.InvariantCulture),
        IFormattable other => other.ToString(format, CultureInfo.InvariantCulture),
        _ when DataMember.ItemsOf(value) is { } items =>
            depth < MaxListDepth ? UnitFormatter.List(items.Select(item => Format(item, format, depth + 1))) : "[...]",
        // A nested object's own text may span lines; indenting keeps it under its member.
        _ => (value.ToString() ?? "").ReplaceLineEndings("\n  "),
    };
}
