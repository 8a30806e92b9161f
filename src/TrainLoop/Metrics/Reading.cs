namespace TrainLoop;

/// <summary>A number computed by libtorch. Reading from a GPU waits for all its work, so that is put off until someone asks.</summary>
internal sealed class Reading
{
    /// <summary>How many readings a running total may leave unread.</summary>
    public const int MaxPending = 256;

    private readonly double _divisor;
    private Tensor? _pending;
    private double _value;

    public Reading(double value) => (_value, _divisor) = (value, 1);

    public Reading(Tensor scalar, bool defer, double divisor = 1)
    {
        _divisor = divisor;
        if (defer)
            _pending = scalar.detach().DetachFromDisposeScope();
        else
            _value = scalar.ToNumber();
    }

    public bool IsReady => _pending is null;

    public double Value
    {
        get
        {
            if (_pending is not null)
            {
                _value = _pending.ToNumber();
                _pending.Dispose();
                _pending = null;
            }

            return _value / _divisor;
        }
    }

    public static Reading MeanOf(Tensor values)
    {
        if (values.Raw().Floats is [float only])
            return new Reading(only);
        DeviceType device = values.device_type;
        long count = values.NumberOfElements;
        // Apple's GPUs have no doubles.
        Tensor sum = count == 1 ? values : values.sum(device == DeviceType.MPS ? ScalarType.Float32 : ScalarType.Float64);
        return new Reading(sum, defer: device != DeviceType.CPU, count);
    }
}
