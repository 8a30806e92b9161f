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
    public static ArraySnapshot? Of(string name, object? value, int depth = 0)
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
        {
            RequireFit(name, element, shape);
            return declared == typeof(string) && list.Cast<object?>().Contains(null) ? null : new(element, element.Copy(list), shape);
        }

        return Stack(name, list, shape, depth);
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
            : value as IList ?? CopyOfReadOnlyList(value);
    }

    private static IList? CopyOfReadOnlyList(object value) =>
        value.GetType().GetInterfaces().Where(type => type.Name == typeof(IReadOnlyList<>).Name).ToArray() is [{ GenericTypeArguments: [var item] }]
        && value is not ModelResult
            ? (IList?)Activator.CreateInstance(Sequences.ListOf(item), [value])
            : null;

    private static void RequireFit(string name, ElementType element, ulong[] shape)
    {
        if (!element.Fits(shape))
        {
            throw new NotSupportedException(
                $"Cannot record '{name}': its {string.Join('x', shape)} elements take 2 GiB or more. " +
                "Split it, or keep it inside a nested model with another handler.");
        }
    }

    private static ArraySnapshot? Stack(string name, IList list, ulong[] shape, int depth)
    {
        Array? values = null;
        ArraySnapshot? first = null;
        int filled = 0;
        foreach (object? item in list)
        {
            ArraySnapshot? row = Of(name, item, depth + shape.Length);
            first ??= row;
            if (row is null || row.Element != first!.Element || !row.Shape.SequenceEqual(first.Shape))
                return null;
            if (values is null)
            {
                RequireFit(name, row.Element, [.. shape, .. row.Shape]);
                values = Array.CreateInstanceFromArrayType(row.Values.GetType(), row.Values.Length * list.Count);
            }

            row.Values.CopyTo(values, filled);
            filled += row.Values.Length;
        }

        return first is null ? null : new(first.Element, values!, [.. shape, .. first.Shape]);
    }
}
