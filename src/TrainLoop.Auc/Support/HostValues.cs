namespace TrainLoop.Auc;

/// <summary>Carries a value per row between a tensor on any device and an array.</summary>
internal static class HostValues
{
    public static double[] ToDoubles(this Tensor values) => Read<double>(values, ScalarType.Float64);

    public static long[] ToInt64s(this Tensor values) => Read<long>(values, ScalarType.Int64);

    /// <summary>A constant of shape [n, 1], which broadcasts along the rows of <paramref name="like"/>.</summary>
    public static Tensor AsColumn(this IEnumerable<double> values, Tensor like) => tensor(values.ToArray(), ScalarType.Float64).to(like.dtype).to(like.device).unsqueeze(1);

    /// <summary>Sums of thousands of pairs need more than 16 bits.</summary>
    public static Tensor AtLeastSingle(this Tensor values) => values.dtype == ScalarType.Float64 ? values : values.As(ScalarType.Float32);

    private static T[] Read<T>(Tensor values, ScalarType type)
        where T : unmanaged
    {
        using DisposeScope scope = NewDisposeScope();
        return values.NumberOfElements == 0 ? [] : values.detach().to(CPU).to(type).contiguous().Elements<T>().ToArray();
    }
}
