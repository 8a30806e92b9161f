namespace TrainLoop.Auc;

internal static class RowValues
{
    /// <summary>A constant of shape [n, 1], which broadcasts along the rows of <paramref name="like"/>.</summary>
    public static Tensor AsColumn(this IEnumerable<double> values, Tensor like) =>
        tensor(values.ToArray(), ScalarType.Float64).to(like.dtype).to(like.device).unsqueeze(1);

    /// <summary>Sums of thousands of pairs need more than 16 bits.</summary>
    public static Tensor AtLeastSingle(this Tensor values) => values.dtype == ScalarType.Float64 ? values : values.As(ScalarType.Float32);
}
