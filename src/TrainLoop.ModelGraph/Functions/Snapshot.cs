using System.Collections;
using System.Diagnostics.CodeAnalysis;
using System.Linq.Expressions;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace TrainLoop.ModelGraph;

/// <summary>Copies the arrays and standard collections in defaults and metadata, so that no giver, reader or node can change a model's.</summary>
internal static class Snapshot
{
    private static readonly HashSet<Type> Collections =
    [
        typeof(List<>), typeof(HashSet<>), typeof(SortedSet<>), typeof(Queue<>), typeof(Stack<>), typeof(LinkedList<>),
        typeof(Dictionary<,>), typeof(OrderedDictionary<,>), typeof(SortedDictionary<,>), typeof(SortedList<,>),
    ];

    /// <summary>A copy, also of the collections inside arrays, lists and dictionaries. Any other object is itself.</summary>
    public static object? Of(object? value) => IsCopied(value) ? Copy(value, new(ReferenceEqualityComparer.Instance)) : value;

    /// <summary>An unchangeable dictionary of a copy of each value.</summary>
    public static IReadOnlyDictionary<string, object?> OfEach(IReadOnlyDictionary<string, object?>? entries) =>
        Names.Freeze(entries?.Select(entry => KeyValuePair.Create(entry.Key, Of(entry.Value))));

    /// <summary>The compiled form of <see cref="Of"/>.</summary>
    public static Expression Emit(object? value, Type type) => IsCopied(value)
        ? Expression.Convert(Expression.Invoke(Expression.Constant(() => Of(value))), type)
        : Expression.Constant(value, type);

    private static bool IsCopied([NotNullWhen(true)] object? value) =>
        value is Array || (value is IEnumerable && value.GetType() is { IsGenericType: true } type && Collections.Contains(type.GetGenericTypeDefinition()));

    // Remembering the copies ends the descent into a list that contains itself.
    private static object? Copy(object? value, Dictionary<object, object> copies)
    {
        if (!IsCopied(value))
            return value;
        if (copies.TryGetValue(value, out object? copy))
            return copy;

        RuntimeHelpers.EnsureSufficientExecutionStack();
        copies[value] = copy = Shallow(value);
        if ((value.GetType().GetElementType() ?? value.GetType().GenericTypeArguments[^1]) is { IsClass: false, IsInterface: false } or { IsPointer: true })
            return copy;
        if (copy is Array array)
        {
            foreach (ref object? item in MemoryMarshal.CreateSpan(ref Unsafe.As<byte, object?>(ref MemoryMarshal.GetArrayDataReference(array)), array.Length))
                item = Copy(item, copies);
        }
        else if (copy is IDictionary map)
        {
            foreach (DictionaryEntry entry in (IDictionary)value)
                map[entry.Key] = Copy(entry.Value, copies);
        }
        else if (copy is IList list)
        {
            for (int i = 0; i < list.Count; i++)
                list[i] = Copy(list[i], copies);
        }

        return copy;
    }

    private static object Shallow(object collection)
    {
        if (collection is Array array)
            return array.Clone();

        Type type = collection.GetType();
        object?[] comparer = type.GetProperty(nameof(HashSet<>.Comparer)) is { } property ? [property.GetValue(collection)] : [];
        object copy = Activator.CreateInstance(type, [collection, .. comparer])!;

        // Copying a stack turns it over.
        return type.GetGenericTypeDefinition() == typeof(Stack<>) ? Activator.CreateInstance(type, [copy])! : copy;
    }
}
