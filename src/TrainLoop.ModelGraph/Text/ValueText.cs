using System.Collections;
using System.Globalization;
using System.Text;

namespace TrainLoop.ModelGraph;

/// <summary>Prints any value in the invariant culture. Lazy sequences are not enumerated.</summary>
internal static class ValueText
{
    public const string Ellipsis = " ...";

    // A list may contain itself.
    private const int DeepestList = 8;

    public static string Of(object? value, string? format = null, int limit = int.MaxValue)
    {
        // Records and tuples print their numbers in the thread's culture, and take no other.
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        try
        {
            var text = new StringBuilder();
            Append(text, value, format, limit, depth: 0);
            return Shorten(text.ToString(), limit);
        }
        catch (Exception error) when (format is null)
        {
            // A broken ToString must not hide the error being reported, or cost a record.
            return $"<{Names.Of(value!.GetType())}: printing threw {error.GetType().Name}>";
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    public static string Shorten(string text, int limit) =>
        text.Length <= limit ? text : text[..BreakAt(text, limit - Ellipsis.Length)].TrimEnd() + Ellipsis;

    /// <summary>The index, moved back if it would split a surrogate pair.</summary>
    public static int BreakAt(string text, int index) => char.IsLowSurrogate(text[index]) ? index - 1 : index;

    private static void Append(StringBuilder text, object? value, string? format, int limit, int depth)
    {
        if (value is not IEnumerable items || depth >= DeepestList || !IsCollection(items))
        {
            text.Append(Single(value, format));
            return;
        }

        if (value is Array { Rank: > 1 } grid)
            text.AppendJoin('x', Enumerable.Range(0, grid.Rank).Select(grid.GetLength)).Append(' ');
        text.Append('[');
        string separator = "";
        foreach (object? item in items)
        {
            if (text.Length > limit)
                break;
            Append(text.Append(separator), item, format, limit, depth + 1);
            separator = ", ";
        }

        text.Append(']');
    }

    // A set has only the generic interface.
    private static bool IsCollection(IEnumerable items) =>
        items is ICollection || items.GetType().GetInterfaces().Any(type => type.Name == typeof(ICollection<>).Name);

    private static string? Single(object? value, string? format) => value switch
    {
        null => "null",
        IFormattable formattable => formattable.ToString(format, CultureInfo.InvariantCulture),
        Delegate function => NodeFunction.NameOf(function.Method),
        _ => value.ToString(),
    };
}
