using System.Collections;
using System.Runtime.CompilerServices;

namespace TrainLoop.Utilities;

/// <summary>Tensor operations that TorchSharp lacks. New tensors belong to the caller's dispose scope.</summary>
public static class Tensors
{
    /// <summary>Joins tensors along an axis, after giving them one rank with leading axes of length 1 and broadcasting all other axes.</summary>
    /// <param name="tensors">At least one tensor.</param>
    /// <param name="dim">An axis of the result; negative ones count from the last.</param>
    public static Tensor SuperCat(IReadOnlyList<Tensor> tensors, int dim = 0)
    {
        if (tensors is not { Count: > 0 })
            throw new ArgumentException("There is nothing to join. Give at least one tensor.", nameof(tensors));
        int rank = (int)Math.Max(1, tensors.Max(tensor => tensor.dim())), joined = Axis(dim, rank);
        long[][] shapes = [.. tensors.Select(tensor => Enumerable.Repeat(1L, rank - (int)tensor.dim()).Concat(tensor.shape).ToArray())];
        long[] common = [.. Enumerable.Range(0, rank).Select(axis => axis == joined ? -1 : CommonLength(axis))];
        using DisposeScope scope = NewDisposeScope();
        return scope.MoveToOuter(cat([.. tensors.Zip(shapes, (tensor, shape) => tensor.reshape(shape).expand(common))], joined));

        long CommonLength(int axis) => shapes.Select(shape => shape[axis]).Where(length => length != 1).Distinct().DefaultIfEmpty(1).ToArray() is [long only] ? only
            : throw new ArgumentException(
                Invariant($"Axis {axis} has the lengths {shapes.Select(shape => shape[axis]).ToArray()}, which do not broadcast. Make them equal or 1, or join along that axis."), nameof(tensors));
    }

    /// <summary>Reshapes a range of axes, and leaves the others as they are.</summary>
    /// <param name="tensor">The tensor.</param>
    /// <param name="shape">What the range becomes; one length may be -1.</param>
    /// <param name="start">The range's first axis; by default, the tensor's.</param>
    /// <param name="end">Its last axis, included; by default, the tensor's.</param>
    /// <param name="dim">A single axis, instead of a range.</param>
    public static Tensor XReshape(this Tensor tensor, long[] shape, int? start = null, int? end = null, int? dim = null)
    {
        ArgumentNullException.ThrowIfNull(tensor);
        ArgumentNullException.ThrowIfNull(shape);
        if (dim is not null && (start ?? end) is not null)
            throw new ArgumentException("dim names one axis, and start and end a range. Give one or the other.", nameof(dim));
        long[] old = tensor.shape;
        (int first, int last) = dim is { } only ? (Axis(only, old.Length, nameof(dim)), Axis(only, old.Length, nameof(dim)))
            : (Axis(start ?? 0, old.Length, nameof(start)), Axis(end ?? -1, old.Length, nameof(end)));
        if (first > last)
            throw new ArgumentException(Invariant($"start is axis {first}, which comes after end, axis {last}. Swap them."), nameof(start));
        (long elements, long known, int open) = (Product(old[first..(last + 1)]), Product(shape.Where(length => length != -1)), shape.Count(length => length == -1));
        if (open > 1 || shape.Any(length => length < -1) || (open == 0 ? known != elements : known == 0 || elements % known != 0))
            throw new ArgumentException(Invariant($"The axes {old[first..(last + 1)]} cannot become {shape}. Give lengths whose product is {elements}, at most one of them as -1."), nameof(shape));
        return tensor.reshape([.. old[..first], .. shape.Select(length => length == -1 ? elements / known : length), .. old[(last + 1)..]]);

        static long Product(IEnumerable<long> lengths) => lengths.Aggregate(1L, (product, length) => product * length);
    }

    /// <summary>log(1 − exp(x)), accurate both near 0 and far below it; −∞ at 0 and NaN above.</summary>
    public static Tensor Log1mExp(this Tensor x)
    {
        ArgumentNullException.ThrowIfNull(x);
        using DisposeScope scope = NewDisposeScope();
        // Each branch gets harmless values where the other is taken, since an infinite slope times 0 would be NaN.
        Tensor near = x.Above(-Math.Log(2));
        return scope.MoveToOuter(where(near, x.MaskedFill(near.logical_not(), -1).expm1().neg().log(), x.MaskedFill(near, -1).exp().neg().log1p()));
    }

    /// <summary>A copy of the elements in row-major order, with the shape, from any device and converted to <typeparamref name="T"/>.</summary>
    /// <typeparam name="T">bool, byte, int, long, float or double.</typeparam>
    public static (T[] Values, long[] Shape) ToManaged<T>(this Tensor tensor)
        where T : unmanaged
    {
        ArgumentNullException.ThrowIfNull(tensor);
        ScalarType type = default(T) switch
        {
            bool => ScalarType.Bool,
            byte => ScalarType.Byte,
            int => ScalarType.Int32,
            long => ScalarType.Int64,
            float => ScalarType.Float32,
            double => ScalarType.Float64,
            _ => throw new NotSupportedException($"A tensor cannot become an array of {typeof(T).Name}. Use bool, byte, int, long, float or double."),
        };
        using DisposeScope scope = NewDisposeScope();
        return (tensor.detach().cpu().to(type).contiguous().Elements<T>().ToArray(), tensor.shape);
    }

    /// <summary>Moves the tensors in arrays, lists, tuples, dictionaries and objects, to any depth. A container is copied if one of its tensors moves.</summary>
    /// <param name="container">What holds the tensors; it is not changed.</param>
    /// <param name="device">Where they go.</param>
    /// <param name="strict">Whether a value that holds no tensor is an error, rather than kept as it is.</param>
    public static T Move<T>(T container, Device device, bool strict = false)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(device);
        return Map(container, strict, tensor => tensor.IsOn(device) ? tensor : tensor.to(device));
    }

    /// <summary>The same, to the device of a given tensor. If that is floating-point, floating-point tensors also get its type; labels keep theirs.</summary>
    /// <param name="container">What holds the tensors; it is not changed.</param>
    /// <param name="like">The example.</param>
    /// <param name="strict">Whether a value that holds no tensor is an error, rather than kept as it is.</param>
    public static T MoveLike<T>(T container, Tensor like, bool strict = false)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(like);
        return Map(container, strict, tensor => (tensor.is_floating_point() && like.is_floating_point() ? like.dtype : tensor.dtype) is var type
            && type == tensor.dtype && tensor.IsOn(like.device) ? tensor : tensor.to(type, like.device));
    }

    private static T Map<T>(T container, bool strict, Func<Tensor, Tensor> map)
        where T : notnull
    {
        ArgumentNullException.ThrowIfNull(container);
        if (strict && FindImmovable(container, new(ReferenceEqualityComparer.Instance)) is { } value)
            throw new ArgumentException($"The container has a {NameOf(value.GetType())}, which holds no tensor to move. Take it out, or leave strict off.", nameof(container));
        return (T)TensorMembers.Map<object>(container, map);
    }

    private static object? FindImmovable(object? value, HashSet<object> seen)
    {
        if (value is null || !seen.Add(value))
            return null;
        IEnumerable? parts = value switch
        {
            IDictionary dictionary => dictionary.Values,
            IList list and not Array { Rank: > 1 } => list,
            ITuple tuple => Enumerable.Range(0, tuple.Length).Select(index => tuple[index]),
            _ => null,
        };
        if (parts is not null)
            return parts.Cast<object?>().Select(part => FindImmovable(part, seen)).FirstOrDefault(found => found is not null);
        Tensor? held = null;
        TensorMembers.Map(value, tensor => held = tensor);
        return held is null ? value : null;
    }

    private static int Axis(int axis, int rank, [CallerArgumentExpression(nameof(axis))] string name = "") => axis >= -rank && axis < rank ? (axis + rank) % rank
        : throw new ArgumentOutOfRangeException(name, Invariant($"{name} is {axis}, but there are {rank} axes. Use a number from {-rank} to {rank - 1}."));
}
