namespace TrainLoop;

/// <summary>Pairs targets with outputs element by element. Broadcasting would compare every output with every target.</summary>
internal static class Shapes
{
    public static bool DifferOnlyByUnitAxes(long[] first, long[] second) =>
        first.Where(length => length != 1).SequenceEqual(second.Where(length => length != 1));

    public static Tensor? TryReshape(Tensor target, long[] shape)
    {
        long[] own = target.shape;
        return own.AsSpan().SequenceEqual(shape) ? target : DifferOnlyByUnitAxes(own, shape) ? target.reshape(shape) : null;
    }

    public static Tensor Align(Tensor target, Tensor output, string user) => TryReshape(target, output.shape)
        ?? throw new InvalidOperationException(Invariant(
            $"{user} got an output of shape {output.shape} and a target of shape {target.shape}. Give them one shape; only axes of length 1 may differ."));

    public static Tensor As(this Tensor tensor, ScalarType type) => tensor.dtype == type ? tensor : tensor.to(type);
}
