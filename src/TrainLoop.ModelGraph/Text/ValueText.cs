using System.Collections;
using System.Globalization;
using System.Runtime.CompilerServices;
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
        // Records print their numbers in the thread's culture, and take no other.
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
        if (depth < DeepestList && PartsOf(value) is { } parts)
        {
            text.Append('(');
            for (int i = 0; i < parts.Length; i++)
                Append(text.Append(i == 0 ? "" : ", "), parts[i], format, limit, depth + 1);
            text.Append(')');
            return;
        }

        if (value is not IEnumerable items || depth >= DeepestList || !IsCollection(items, format))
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

    // The text of a tuple or a dictionary's entry shows an array in it by its type alone.
    private static ITuple? PartsOf(object? value) =>
        value?.GetType() is { IsGenericType: true } type && type.GetGenericTypeDefinition() == typeof(KeyValuePair<,>)
            ? (type.GetProperty(nameof(KeyValuePair<,>.Key))!.GetValue(value), type.GetProperty(nameof(KeyValuePair<,>.Value))!.GetValue(value))
            : value as ITuple;

    // A set has only the generic interface. A read-only list may cut its own text short, so that is used only to apply a format.
    private static bool IsCollection(IEnumerable items, string? format) =>
        items is ICollection || Implements(items, typeof(ICollection<>))
        || (items is not ModelResult && (format is null || items is not IFormattable) && Implements(items, typeof(IReadOnlyCollection<>)));

    private static bool Implements(object value, Type generic) => value.GetType().GetInterfaces().Any(type => type.Name == generic.Name);

    private static string? Single(object? value, string? format) => value switch
    {
        null => "null",
        IFormattable formattable => formattable.ToString(format, CultureInfo.InvariantCulture),
        Delegate function => NodeFunction.NameOf(function.Method),
        _ => value.ToString(),
    };
}
