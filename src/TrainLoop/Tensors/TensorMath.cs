namespace TrainLoop;

/// <summary>
/// Arithmetic between tensors and numbers. TorchSharp's implicit <see cref="Scalar"/> can be finalized while libtorch
/// still reads it, so these keep theirs alive; BannedSymbols.txt forbids the other way. Arithmetic with a double makes an integer tensor floating.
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

    public static Tensor PlusInPlace(this Tensor tensor, double number)
    {
        using Scalar scalar = number.ToScalar(), one = 1.ToScalar();
        return tensor.add_(scalar, one);
    }

    public static Tensor Minus(this Tensor tensor, Tensor other) => tensor.sub(other);

    public static Tensor Minus(this Tensor tensor, double number) => tensor.Plus(-number);

    /// <summary>number − tensor.</summary>
    public static Tensor SubtractedFrom(this Tensor tensor, double number)
    {
        using Tensor negated = tensor.neg();
        return negated.Plus(number);
    }

    public static Tensor DividedBy(this Tensor tensor, double divisor)
    {
        using Scalar scalar = divisor.ToScalar();
        return tensor.div(scalar);
    }

    public static Tensor DividedByInPlace(this Tensor tensor, double divisor)
    {
        using Scalar scalar = divisor.ToScalar();
        return tensor.div_(scalar);
    }

    public static Tensor Power(this Tensor tensor, double exponent)
    {
        using Scalar scalar = exponent.ToScalar();
        return tensor.pow(scalar);
    }

    /// <summary>tensor + weight · (end − tensor).</summary>
    public static Tensor Lerp(this Tensor tensor, Tensor end, double weight)
    {
        using Tensor share = torch.tensor(weight, tensor.dtype, tensor.device);
        return tensor.lerp(end, share);
    }

    public static Tensor LerpInPlace(this Tensor tensor, Tensor end, double weight)
    {
        using Tensor share = torch.tensor(weight, tensor.dtype, tensor.device);
        return tensor.lerp_(end, share);
    }

    public static Tensor Clamped(this Tensor tensor, double? min = null, double? max = null)
    {
        using Scalar? low = min?.ToScalar(), high = max?.ToScalar();
        return tensor.clamp(low, high);
    }

    public static Tensor ClampInPlace(this Tensor tensor, double? min = null, double? max = null)
    {
        using Scalar? low = min?.ToScalar(), high = max?.ToScalar();
        return tensor.clamp_(low, high);
    }

    public static Tensor FillInPlace(this Tensor tensor, double value)
    {
        using Scalar scalar = value.ToScalar();
        return tensor.fill_(scalar);
    }

    public static Tensor MaskedFill(this Tensor tensor, Tensor mask, double value)
    {
        using Scalar scalar = value.ToScalar();
        return tensor.masked_fill(mask, scalar);
    }

    public static Tensor MaskedFillInPlace(this Tensor tensor, Tensor mask, double value)
    {
        using Scalar scalar = value.ToScalar();
        return tensor.masked_fill_(mask, scalar);
    }

    /// <summary>A tensor of one value, with the shape, type and device of this one.</summary>
    public static Tensor FullLike(this Tensor tensor, double value) => empty_like(tensor).FillInPlace(value);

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

    public static Tensor AtLeast(this Tensor tensor, double threshold)
    {
        using Scalar scalar = threshold.ToScalar();
        return tensor.ge(scalar);
    }

    public static Tensor Below(this Tensor tensor, double threshold)
    {
        using Scalar scalar = threshold.ToScalar();
        return tensor.lt(scalar);
    }

    public static Tensor AtMost(this Tensor tensor, double threshold)
    {
        using Scalar scalar = threshold.ToScalar();
        return tensor.le(scalar);
    }

    public static Tensor EqualTo(this Tensor tensor, long value)
    {
        using Scalar scalar = value.ToScalar();
        return tensor.eq(scalar);
    }

    public static Tensor EqualTo(this Tensor tensor, double value)
    {
        using Scalar scalar = value.ToScalar();
        return tensor.eq(scalar);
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

    /// <summary>The value of an integer tensor with one element.</summary>
    public static long ToWholeNumber(this Tensor tensor)
    {
        using Scalar scalar = tensor.ToScalar();
        return scalar.ToInt64();
    }

    /// <summary>The value of a Boolean tensor with one element.</summary>
    public static bool IsTrue(this Tensor tensor) => tensor.ToNumber() != 0;
}
