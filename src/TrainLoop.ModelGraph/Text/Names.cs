using System.Collections.ObjectModel;
using System.Runtime.CompilerServices;

namespace TrainLoop.ModelGraph;

/// <summary>Checks, copies and prints the names that users pass in.</summary>
internal static class Names
{
    private const int MostListed = 20;
    private const int LongestSearched = 8;

    /// <summary>A copy that neither the giver nor a reader can change.</summary>
    public static ReadOnlyCollection<T> Freeze<T>(IEnumerable<T>? items, [CallerArgumentExpression(nameof(items))] string? setting = null)
    {
        T[] copy = items?.ToArray() ?? [];
        if (Array.Exists(copy, item => item is null))
            throw new ArgumentException("The list holds a null. Remove it.", setting);
        return copy.Length == 0 ? ReadOnlyCollection<T>.Empty : copy.AsReadOnly();
    }

    /// <summary>An unchangeable copy that keeps the order of its keys.</summary>
    public static ReadOnlyDictionary<string, T> Freeze<T>(IEnumerable<KeyValuePair<string, T>>? entries) =>
        entries is null ? ReadOnlyDictionary<string, T>.Empty : new(new OrderedDictionary<string, T>(entries));

    public static string? FirstRepeated(string[] names)
    {
        // Most nodes have a few inputs, for which searching is quicker than making a set.
        HashSet<string>? seen = names.Length > LongestSearched ? [] : null;
        for (int i = 0; i < names.Length; i++)
        {
            if (!(seen?.Add(names[i]) ?? Array.IndexOf(names, names[i], 0, i) < 0))
                return names[i];
        }

        return null;
    }

    public static string Quote(IEnumerable<string> names, string separator = ", ")
    {
        string[] listed = [.. names.Take(MostListed + 1).Select((name, i) => i < MostListed ? $"'{name}'" : "...")];
        return listed.Length == 0 ? "(none)" : string.Join(separator, listed);
    }

    /// <summary>A type as C# spells it.</summary>
    public static string Of(Type type) => type switch
    {
        { IsArray: true } => $"{Of(type.GetElementType()!)}[{new string(',', type.GetArrayRank() - 1)}]",
        { IsGenericType: true } => $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GenericTypeArguments.Select(Of))}>",
        _ when type == typeof(double) => "double",
        _ when type == typeof(float) => "float",
        _ when type == typeof(int) => "int",
        _ when type == typeof(long) => "long",
        _ when type == typeof(bool) => "bool",
        _ when type == typeof(string) => "string",
        _ when type == typeof(object) => "object",
        _ => type.Name,
    };
}
