namespace TrainLoop.Scores;

/// <summary>The hits, predictions and true members of each class, one class after the other: all that precision and recall need.</summary>
internal static class ClassCounts
{
    private const int Hits = 0, Predicted = 1, Actual = 2, Width = 3;

    /// <summary>A share, from the counts of one class or of all together.</summary>
    public delegate (double Part, double Whole) Share(double hits, double predicted, double actual);

    public static ResultMetric Metric(string name, Share share, Average? average, double? threshold, bool multiLabel, long ignoreIndex, int classAxis)
    {
        ClassItems.CheckedThreshold(threshold);
        return new(name, higherIsBetter: true, user =>
        {
            var items = new ClassItems(user, ignoreIndex, classAxis);
            return new TableSumTotal(
                (truth, scores) => multiLabel ? CountEach(items, truth, scores, threshold ?? 0.5) : Count(items, truth, scores, threshold),
                counts => Finish(counts, share, average, multiLabel));
        });
    }

    private static double[] Count(ClassItems items, NumberTable truth, NumberTable scores, double? threshold)
    {
        (int[] actual, int[] predicted, int classes) = items.Decide(truth, scores, threshold);
        double[] counts = new double[actual.Length == 0 ? 0 : classes * Width];
        for (int i = 0; i < actual.Length; i++)
        {
            counts[(actual[i] * Width) + Hits] += actual[i] == predicted[i] ? 1 : 0;
            counts[(predicted[i] * Width) + Predicted]++;
            counts[(actual[i] * Width) + Actual]++;
        }

        return counts;
    }

    private static double[] CountEach(ClassItems items, NumberTable truth, NumberTable scores, double threshold)
    {
        (truth, scores) = items.Flatten(truth, scores);
        if (truth.Columns != scores.Columns)
            throw items.Refuse(Invariant($"{truth.Columns} columns of truth and {scores.Columns} of predictions. With multiLabel, give both a column for each class."));
        double[] counts = new double[truth.Columns * Width];
        for (int i = 0; i < truth.Values.Length; i++)
        {
            (bool actual, bool predicted) = (items.IsPositive(truth.Values[i]), items.Passes(scores.Values[i], scores.AreLogits, threshold));
            Span<double> ofClass = counts.AsSpan(i % truth.Columns * Width, Width);
            ofClass[Hits] += actual && predicted ? 1 : 0;
            ofClass[Predicted] += predicted ? 1 : 0;
            ofClass[Actual] += actual ? 1 : 0;
        }

        return counts;
    }

    private static double Finish(double[] counts, Share share, Average? average, bool multiLabel)
    {
        double[][] classes = [.. counts.Chunk(Width)];
        double Of(double[] one) => share(one[Hits], one[Predicted], one[Actual]) is (double part, > 0 and double whole) ? part / whole : 0;
        double Total(int count) => classes.Sum(one => one[count]);
        return average switch
        {
            null when classes.Length == 2 && !multiLabel => Of(classes[1]),
            Average.Micro => Of([Total(Hits), Total(Predicted), Total(Actual)]),
            Average.Weighted => classes.Sum(one => Of(one) * one[Actual]) / Math.Max(1, Total(Actual)),
            _ => classes.Where(one => multiLabel || one[Predicted] + one[Actual] > 0).Average(Of),
        };
    }
}
