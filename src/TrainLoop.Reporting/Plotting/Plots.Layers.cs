namespace TrainLoop.Reporting;

// What goes on inside the model.
public static partial class Plots
{
    /// <summary>Three charts with a curve for each layer: the mean of its output, the standard deviation, and the share that is low.</summary>
    public static IReadOnlyList<Figure> Activations(ActivationStats stats)
    {
        ArgumentNullException.ThrowIfNull(stats);
        Figure Chart(string title, Func<ActivationRecord, double> valueOf) => ByLayer($"activation {title}", "batch", stats.Records, record => (record.Iteration + 1, valueOf(record)));
        return [Chart("mean", record => record.Mean), Chart("deviation", record => record.StandardDeviation), Chart("low share", record => record.LowShare)];
    }

    /// <summary>Three charts with a curve for each parameter: the mean of its gradient, the standard deviation, and the share of zeros.</summary>
    public static IReadOnlyList<Figure> Gradients(GradientStats stats)
    {
        ArgumentNullException.ThrowIfNull(stats);
        Figure Chart(string title, Func<GradientRecord, double> valueOf) => ByLayer($"gradient {title}", "step", stats.Records, record => (record.Step + 1, valueOf(record)));
        return [Chart("mean", record => record.Mean), Chart("deviation", record => record.StandardDeviation), Chart("zero share", record => record.ZeroShare)];
    }

    /// <summary>A heat map of a layer's outputs over time: a column for each batch, coloured by log(1 + count).</summary>
    /// <param name="stats">A callback that has <see cref="ActivationStats.Histograms"/> set.</param>
    /// <param name="layer">The layer's path in the model.</param>
    public static Figure ActivationHistogram(ActivationStats stats, string layer)
    {
        ArgumentNullException.ThrowIfNull(stats);
        if (!stats.Histograms || !stats.Records.TryGetValue(layer, out IReadOnlyList<ActivationRecord>? records))
            throw new ArgumentException($"The ActivationStats has no histograms of '{layer}'. Set its Histograms, and name one of: {Quoted(stats.Records.Keys)}.", nameof(layer));
        var batches = new Axis([records[0].Iteration + 0.5, records[^1].Iteration + 1.5], hasMargin: false);
        int bins = records[0].Counts.Count;
        return new HeatMap($"outputs of {layer}, log(1 + count)", bins, records.Count, (row, column) => Math.Log(1 + records[column].Counts.ElementAtOrDefault(bins - 1 - row)))
        {
            Size = (560, 300),
            X = ("batch", batches.Ticks(6, areWhole: true)),
            Y = ("output", new Axis([stats.Range.Minimum, stats.Range.Maximum], hasMargin: false).Ticks(5)),
            Colors = new ScottPlot.Colormaps.Viridis(),
        }.Draw();
    }

    /// <summary>The outline of a histogram's bars.</summary>
    public static Figure Distribution(Histogram histogram)
    {
        ArgumentNullException.ThrowIfNull(histogram);
        double Edge(int bin) => double.Lerp(histogram.Minimum, histogram.Maximum, (double)bin / Math.Max(1, histogram.Counts.Count));
        IEnumerable<(double, double)> tops = histogram.Counts.SelectMany((count, bin) => new[] { (Edge(bin), (double)count), (Edge(bin + 1), count) });
        return new LineChart(histogram.Name, "value", [new(histogram.Name, [(histogram.Minimum, 0), .. tops, (histogram.Maximum, 0)], 0)]) { XKind = AxisKind.Linear }.Draw();
    }

    private static Figure ByLayer<TRecord>(string title, string xName, IReadOnlyDictionary<string, IReadOnlyList<TRecord>> records, Func<TRecord, (double, double)> pointOf) =>
        new LineChart(title, xName, [.. records.Select((layer, index) => new Curve(layer.Key, [.. layer.Value.Select(pointOf)], index))]).Draw();
}
