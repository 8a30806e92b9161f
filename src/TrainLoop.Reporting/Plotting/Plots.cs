using TrainLoop.Scores;

namespace TrainLoop.Reporting;

/// <summary>Figures of what a run has recorded. Values that are not finite leave gaps.</summary>
public static partial class Plots
{
    private const int MaxLabelledClasses = 20, MaxClassNameLength = 18;

    /// <summary>The training loss of each step, raw and smoothed.</summary>
    /// <param name="history">A run's history.</param>
    /// <param name="skip">How many steps to leave out at the start, where the loss would dwarf the rest.</param>
    /// <param name="withValidation">Whether to add <c>val/loss</c>.</param>
    public static Figure Loss(History history, int skip = HistoryCharts.SkippedSteps, bool withValidation = true) =>
        ChartsOf(history).Loss((int)Require.NotNegative(skip), withValidation);

    /// <summary>The learning rate that each step used.</summary>
    public static Figure LearningRate(History history) => ChartsOf(history).Schedule("learning rate", step => step.LearningRate);

    /// <summary>The momentum, or Adam's β1, that each step used.</summary>
    public static Figure Momentum(History history) => ChartsOf(history).Schedule("momentum", step => step.Momentum);

    /// <summary>The weight decay that each step used.</summary>
    public static Figure WeightDecay(History history) => ChartsOf(history).Schedule("weight decay", step => step.WeightDecay);

    /// <summary>Series of the history in one chart: over epochs or, if one has several values in an epoch, over steps.</summary>
    /// <exception cref="KeyNotFoundException">Nothing was recorded under one of the names.</exception>
    public static Figure Series(History history, params IReadOnlyList<string> names)
    {
        HistoryCharts charts = ChartsOf(history);
        if (names is not { Count: > 0 })
            throw new ArgumentException($"Name the series to draw. The history has: {Quoted(history.Names)}.", nameof(names));
        foreach (string name in names)
            _ = history[name];
        return charts.Series(string.Join(", ", names), names);
    }

    /// <summary>The loss over the rates that a search tried, with its suggestions.</summary>
    public static Figure RateSearch(RateSweep sweep)
    {
        ArgumentNullException.ThrowIfNull(sweep);
        // The loss explodes at the end, and would flatten the part that matters.
        double ceiling = sweep.Points is [var first, ..] ? first.SmoothedLoss + Math.Abs(first.SmoothedLoss) : 0;
        (double, double)[] Over(Func<RatePoint, double> lossOf) => [.. sweep.Points.Select(point => (point.LearningRate, lossOf(point) <= ceiling ? lossOf(point) : double.NaN))];
        (string Name, double? Rate)[] suggestions = [("valley", sweep.Valley), ("steep", sweep.Steep), ("minimum", sweep.Minimum)];
        return new LineChart("rate search", "learning rate", [new("", Over(point => point.Loss), 0, CurveStyle.Faint), new("loss, smoothed", Over(point => point.SmoothedLoss), 0)])
        {
            XKind = AxisKind.Logarithmic,
            Marks = [.. suggestions.Where(suggestion => suggestion.Rate > 0).Select(suggestion => (suggestion.Name, suggestion.Rate!.Value))],
        }.Draw();
    }

    /// <summary>A confusion matrix. The colours show the shares of each true class; up to 20 classes, the cells have their counts.</summary>
    /// <param name="matrix">The counts.</param>
    /// <param name="classes">The names of the classes; by default, their numbers.</param>
    public static Figure Confusion(ConfusionMatrix matrix, IReadOnlyList<string>? classes = null)
    {
        ArgumentNullException.ThrowIfNull(matrix);
        int count = matrix.Classes, stride = ((count - 1) / MaxLabelledClasses) + 1;
        double[] totals = [.. Enumerable.Range(0, count).Select(truth => Math.Max(1.0, Enumerable.Range(0, count).Sum(predicted => matrix[truth, predicted])))];
        Tick[] ticks = [.. Enumerable.Range(0, count).Where(label => label % stride == 0)
            .Select(label => new Tick((label + 0.5) / count, ShownSample.ClassName(label, classes).Shortened(MaxClassNameLength)))];
        return new HeatMap("confusion matrix", count, count, (truth, predicted) => matrix[truth, predicted] / totals[truth])
        {
            Size = (560, 500),
            X = ("predicted", ticks),
            Y = ("true class", [.. ticks.Select(tick => tick with { Place = 1 - tick.Place })]),
            Colors = new ScottPlot.Colormaps.CustomInterpolated([ScottPlot.Color.FromHex("#f7fafd"), ScottPlot.Color.FromHex("#5ba3d0"), ScottPlot.Color.FromHex("#08457e")]),
            Highest = 1,
            WordsAt = stride > 1 ? null : (truth, predicted) => Invariant($"{matrix[truth, predicted]:#}"),
        }.Draw();
    }

    private static HistoryCharts ChartsOf(History history) => new(("", history ?? throw new ArgumentNullException(nameof(history))));
}
