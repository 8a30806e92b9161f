using System.Collections;
using System.Collections.Immutable;
using PureHDF;

namespace TrainLoop.ModelGraph;

/// <summary>A flat copy of a scalar, an array, or lists nested to a rectangle. A scalar has an empty shape.</summary>
internal sealed record ArraySnapshot(ElementType Element, Array Values, ulong[] Shape)
{
    // HDF5's own limit; it also stops a list that contains itself.
    private const int HighestRank = 32;

    /// <summary>Null if the value is anything else.</summary>
    public static ArraySnapshot? Of(object? value, int depth = 0)
    {
        if (value is null || depth > HighestRank)
            return null;
        if (ElementType.Of(value.GetType()) is { } scalar)
            return new(scalar, scalar.Copy(new[] { value }), []);
        if (AsList(value) is not { } list)
            return null;

        ulong[] shape = list is Array array ? [.. Enumerable.Range(0, array.Rank).Select(axis => (ulong)array.GetLength(axis))] : [(ulong)list.Count];
        Type? declared = list.GetType().GetElementType() ?? list.GetType().GetInterface(typeof(IList<>).Name)?.GenericTypeArguments[0];
        if (declared is not null && ElementType.Of(declared) is { } element)
            return list is string?[] or List<string?> && list.Cast<object?>().Contains(null) ? null : new(element, element.Copy(list), shape);
        return Stack(list, shape, depth);
    }

    public H5Dataset ToDataset() => Element.Dataset(Values, Shape);

    private static IList? AsList(object value)
    {
        Type type = value.GetType();
        Type? kind = type.IsGenericType ? type.GetGenericTypeDefinition() : null;

        // Unset, these two throw on every use.
        if ((kind == typeof(ImmutableArray<>) || kind == typeof(ArraySegment<>)) && value.Equals(Activator.CreateInstance(type)))
            return null;
        return kind == typeof(Memory<>) || kind == typeof(ReadOnlyMemory<>) || kind == typeof(ArraySegment<>)
            ? (IList?)type.GetMethod(nameof(Memory<>.ToArray))!.Invoke(value, null)
            : value as IList;
    }

    private static ArraySnapshot? Stack(IList list, ulong[] shape, int depth)
    {
        Array? values = null;
        ArraySnapshot? first = null;
        int filled = 0;
        foreach (object? item in list)
        {
            ArraySnapshot? row = Of(item, depth + shape.Length);
            first ??= row;
            if (row is null || row.Element != first!.Element || !row.Shape.SequenceEqual(first.Shape))
                return null;
            values ??= Array.CreateInstanceFromArrayType(row.Values.GetType(), checked(row.Values.Length * list.Count));
            row.Values.CopyTo(values, filled);
            filled += row.Values.Length;
        }

        return first is null ? null : new(first.Element, values!, [.. shape, .. first.Shape]);
    }
}
