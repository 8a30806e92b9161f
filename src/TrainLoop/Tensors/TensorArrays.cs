namespace TrainLoop;

/// <summary>Copies the elements of a tensor, of any number type and on any device, into an array.</summary>
internal static class TensorArrays
{
    public static double[] CopyAsDoubles(this Tensor values) => Copy<double>(values, ScalarType.Float64);

    public static long[] CopyAsInt64s(this Tensor values) => Copy<long>(values, ScalarType.Int64);

    private static T[] Copy<T>(Tensor values, ScalarType type)
        where T : unmanaged
    {
        using DisposeScope scope = NewDisposeScope();
        return values.NumberOfElements == 0 ? [] : values.detach().to(CPU).to(type).contiguous().Elements<T>().ToArray();
    }
}
