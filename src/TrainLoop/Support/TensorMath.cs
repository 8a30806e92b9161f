namespace TrainLoop;

/// <summary>
/// Arithmetic between tensors and numbers. TorchSharp's implicit <see cref="Scalar"/> can be finalized while libtorch
/// still reads it, so these keep theirs alive; BannedSymbols.txt forbids the other way.
/// </summary>
internal static class TensorMath
{
    public static Tensor Times(this Tensor tensor, double factor)
    {
        using Scalar scalar = factor.ToScalar();
        return tensor.mul(scalar);
    }

    public static Tensor TimesInPlace(this Tensor tensor, double factor)
    {
        using Scalar scalar = factor.ToScalar();
        return tensor.mul_(scalar);
    }

    public static Tensor Plus(this Tensor tensor, Tensor other, double factor = 1)
    {
        using Scalar scalar = factor.ToScalar();
        return tensor.add(other, scalar);
    }

    public static Tensor Plus(this Tensor tensor, double number)
    {
        using Scalar scalar = number.ToScalar(), one = 1.ToScalar();
        return tensor.add(scalar, one);
    }

    public static Tensor PlusInPlace(this Tensor tensor, Tensor other, double factor = 1)
    {
        using Scalar scalar = factor.ToScalar();
        return tensor.add_(other, scalar);
    }

    /// <summary>average = decay · average + (1 − decay) · value².</summary>
    public static Tensor AverageSquareInPlace(this Tensor average, Tensor value, double decay)
    {
        using Scalar scalar = (1 - decay).ToScalar();
        return average.TimesInPlace(decay).addcmul_(value, value, scalar);
    }

    public static Tensor Above(this Tensor tensor, double threshold)
    {
        using Scalar scalar = threshold.ToScalar();
        return tensor.gt(scalar);
    }

    public static Tensor OtherThan(this Tensor tensor, long value)
    {
        using Scalar scalar = value.ToScalar();
        return tensor.ne(scalar);
    }

    /// <summary>The value of a tensor with one element.</summary>
    public static double ToNumber(this Tensor tensor)
    {
        using Scalar scalar = tensor.ToScalar();
        return scalar.ToDouble();
    }
}
