namespace TrainLoop.Inspection;

/// <summary>Slides a window of baseline values over the sample. Each element gets the mean drop in output of the windows that cover it.</summary>
public sealed class Occlusion : AttributionMethod
{
    /// <summary>The window's length along each of the sample's axes. It is cut off at the sample's edges.</summary>
    public IReadOnlyList<int> Window { get; init => field = Lengths(value, nameof(Window)); } = [3, 15, 15];

    /// <summary>How far the window moves along each axis.</summary>
    public IReadOnlyList<int> Strides { get; init => field = Lengths(value, nameof(Strides)); } = [3, 4, 4];

    private protected override (Tensor Values, double Change) Attribute(Func<Tensor, Tensor> output, Tensor sample, Generator generator)
    {
        Tensor baseline = Baseline.For(sample, generator), whole = output(sample.unsqueeze(0));
        Tensor drops = zeros_like(sample, sample.dtype == ScalarType.Float64 ? ScalarType.Float64 : ScalarType.Float32), covers = zeros_like(drops);
        foreach (TensorIndex[][] windows in Windows(sample.shape).Chunk(ChunkSize))
        {
            using DisposeScope scope = NewDisposeScope();
            Tensor masks = zeros([windows.Length, .. sample.shape], ScalarType.Bool, sample.device);
            foreach ((int row, TensorIndex[] window) in windows.Index())
                masks.select(0, row).index(window).FillInPlace(1);
            Tensor drop = whole.Minus(output(where(masks, baseline, sample))).AlongSamples(masks.dim());
            drops.PlusInPlace(drop.mul(masks).sum(0, type: drops.dtype));
            covers.PlusInPlace(masks.sum(0, type: drops.dtype));
        }

        return (drops.div(covers), Change(output, sample, baseline));
    }

    private static int[] Lengths(IReadOnlyList<int> lengths, string name) =>
        [.. (lengths ?? throw new ArgumentNullException(name)).Select(length => (int)Require.Positive(length, name))];

    private IEnumerable<TensorIndex[]> Windows(long[] shape)
    {
        if (Window.Count != shape.Length || Strides.Count != shape.Length)
            throw new ArgumentException(Invariant($"The sample has shape {shape}, Window has {Window.Count} lengths and Strides {Strides.Count}. Give both a length for each of the sample's axes."));
        IEnumerable<TensorIndex[]> windows = [[]];
        foreach ((long size, int length, int stride) in shape.Zip(Window, Strides))
        {
            if (stride > length && size > length)
                throw new ArgumentException(Invariant($"A Window of {length} with Strides of {stride} would leave elements uncovered. Use strides no longer than the window."));
            int places = (int)((Math.Max(0, size - length) + stride - 1) / stride) + 1;
            windows = windows.SelectMany(outer => Enumerable.Range(0, places).Select(TensorIndex[] (place) => [.. outer, TensorIndex.Slice(place * stride, (place * stride) + length)]));
        }

        return windows;
    }
}
