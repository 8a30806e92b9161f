using System.Collections;

namespace TrainLoop.ModelGraph;

/// <summary>Splits a nested model's <see cref="ModelResult"/>, or a loop's lists of them, into one value per return.</summary>
internal static class SeveralReturns
{
    // It stops a list that contains itself.
    private const int DeepestList = 32;

    /// <summary>The names that all the results share; null if the value is anything else.</summary>
    public static IReadOnlyList<string>? NamesOf(object? value, int depth = 0) => value switch
    {
        ModelResult result => result.Names,
        IList list when IsList(list) && list.Count > 0 && depth < DeepestList && NamesOf(list[0], depth + 1) is { } names
            && list.Cast<object?>().Skip(1).All(item => NamesOf(item, depth + 1)?.SequenceEqual(names) == true) => names,
        _ => null,
    };

    /// <summary>One return, in the same nest of lists as the results.</summary>
    public static object? Pick(object value, string name) =>
        value is ModelResult result ? result[name] : ((IList)value).Cast<object>().Select(item => Pick(item, name)).ToList();

    private static bool IsList(IList list) => list is Array { Rank: 1 } || list.GetType().Name == typeof(List<>).Name;
}
