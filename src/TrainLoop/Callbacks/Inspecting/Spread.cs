namespace TrainLoop.Callbacks;

/// <summary>Statistics of all elements of a tensor. The caller has a dispose scope open.</summary>
internal readonly struct Spread(Tensor tensor)
{
    // Apple's GPUs have no doubles.
    private readonly Tensor _values = (tensor.is_sparse ? tensor.detach().to_dense() : tensor.detach())
        .flatten().As(tensor.device_type == DeviceType.MPS ? ScalarType.Float32 : ScalarType.Float64);

    public double Mean => _values.mean().ToNumber();

    public double StandardDeviation(bool ofSample) => ofSample && _values.NumberOfElements < 2 ? double.NaN : _values.std(unbiased: ofSample).ToNumber();

    public double Share(Func<Tensor, Tensor> counts) => counts(_values).sum().ToNumber() / _values.NumberOfElements;

    /// <summary>Counts in equally wide bins. The last includes its upper edge, and values outside are left out.</summary>
    public long[] Counts(int bins, double minimum, double maximum)
    {
        Tensor inside = _values.masked_select(_values.AtLeast(minimum).logical_and(_values.AtMost(maximum)));
        Tensor places = inside.Minus(minimum).Times(bins).DividedBy(maximum - minimum).Clamped(max: bins - 1).to(ScalarType.Int64);
        return places.bincount(null, bins).cpu().Elements<long>().ToArray();
    }

    /// <summary>A histogram over the range of the finite values; null if there are none.</summary>
    public Histogram? ToHistogram(string name, int bins)
    {
        Tensor finite = _values.masked_select(_values.isfinite());
        if (finite.NumberOfElements == 0)
            return null;
        (double minimum, double maximum) = (finite.min().ToNumber(), finite.max().ToNumber());
        double margin = minimum == maximum ? Math.Max(0.5, Math.Abs(minimum) / 2) : 0;
        (minimum, maximum) = (minimum - margin, maximum + margin);
        return new(name, minimum, maximum, Counts(bins, minimum, maximum), finite.sum().ToNumber(), finite.square().sum().ToNumber());
    }
}
