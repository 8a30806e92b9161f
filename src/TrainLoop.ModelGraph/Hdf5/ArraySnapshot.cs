using System.Collections;
using System.Runtime.CompilerServices;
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
        if (value is not IList list || IsDefault(value))
            return null;

        ulong[] shape = value is Array array ? [.. Enumerable.Range(0, array.Rank).Select(axis => (ulong)array.GetLength(axis))] : [(ulong)list.Count];
        Type? declared = value.GetType().GetElementType() ?? value.GetType().GetInterface(typeof(IList<>).Name)?.GenericTypeArguments[0];
        if (declared is not null && ElementType.Of(declared) is { } element)
            return list is string?[] or List<string?> && list.Cast<object?>().Contains(null) ? null : new(element, element.Copy(list), shape);
        return Stack(list, shape, depth);
    }

    public H5Dataset ToDataset() => Element.Dataset(Values, Shape);

    // An unset ImmutableArray throws on every use.
    private static bool IsDefault(object value) => value.GetType().IsValueType && value.Equals(RuntimeHelpers.GetUninitializedObject(value.GetType()));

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
