using TrainLoop.Scores;

namespace TrainLoop.Auc;

/// <summary>What AUC losses aim at, beside <see cref="Metric.Auroc"/>. Each serves loops, where outputs are logits, and plain arrays.</summary>
public static class AucMetric
{
    /// <summary>Average precision: the precision at each distinct score, weighted by the recall that it adds. Without positives it is 0, with a warning.</summary>
    /// <param name="average">How several labels make one value.</param>
    public static ResultMetric Auprc(Average average = Average.Macro) => Metric.OfRanking("AUPRC", AveragePrecision, average);

    /// <summary>
    /// AUROC over part of the curve, with all labels pooled. One-way, it is the area up to <paramref name="maxFpr"/>, rescaled so
    /// that chance is 0.5. Two-way, it is the plain AUROC of the lowest positives and the highest negatives.
    /// </summary>
    /// <param name="maxFpr">The largest false-positive rate that counts.</param>
    /// <param name="minTpr">The smallest true-positive rate that counts; 0 for one-way.</param>
    public static ResultMetric PartialAuroc(double maxFpr = 1, double minTpr = 0)
    {
        Ranges.Share(maxFpr, nameof(maxFpr));
        Require.Fraction(minTpr);
        return Metric.OfRanking("PAUROC", curve =>
            curve.Positives == 0 || curve.Negatives == 0 ? double.NaN : minTpr == 0 ? OneWay(curve, maxFpr) : TwoWay(curve, maxFpr, minTpr), Average.Micro);
    }

    /// <summary>The share of all entries where "the score is at least 0.5" is the label.</summary>
    public static ResultMetric Accuracy() => Metric.OfArrays("ACC", HitShare, higherIsBetter: true);

    /// <summary>
    /// Normalised discounted cumulative gain: the mean over queries, with a gain of 2^rating - 1. As in a <see cref="RankingBatch"/>,
    /// a row's ratings are those of its first items, and the others have 0. Equal scores share their places, and a query without any gain counts as 0.
    /// </summary>
    /// <param name="topK">The places that count; by default, all.</param>
    public static ResultMetric Ndcg(int? topK = null)
    {
        int places = Ranges.Count(topK ?? int.MaxValue, nameof(topK));
        return Metric.OfArrays("NDCG", (ratings, scores) => DiscountedGain.MeanNormalised(ratings, scores, places), higherIsBetter: true);
    }

    private static double AveragePrecision(RankingCurve curve)
    {
        if (curve.Positives == 0)
        {
            Warn("AUPRC counts a label without positives as 0.");
            return 0;
        }

        return Segments(curve).Sum(segment => (segment.To.TruePositives - segment.From.TruePositives) * Precision(segment.To)) / curve.Positives;

        static double Precision(RankingPoint point) => (double)point.TruePositives / (point.TruePositives + point.FalsePositives);
    }

    private static double OneWay(RankingCurve curve, double maxFpr)
    {
        double limit = maxFpr * curve.Negatives, pairs = 0;
        foreach ((RankingPoint from, RankingPoint to) in Segments(curve).TakeWhile(segment => segment.From.FalsePositives < limit))
        {
            if (to.FalsePositives == from.FalsePositives)
                continue;
            double width = Math.Min(limit, to.FalsePositives) - from.FalsePositives;
            double rise = (to.TruePositives - from.TruePositives) * width / (to.FalsePositives - from.FalsePositives);
            pairs += width * (from.TruePositives + (rise / 2));
        }

        double area = pairs / curve.Positives / curve.Negatives, chance = maxFpr * maxFpr / 2;
        return (1 + ((area - chance) / (maxFpr - chance))) / 2;
    }

    private static double TwoWay(RankingCurve curve, double maxFpr, double minTpr)
    {
        int positives = Math.Max(1, (int)Math.Round(curve.Positives * (1 - minTpr))), negatives = Math.Max(1, (int)Math.Round(curve.Negatives * maxFpr));
        return RankingCurve.Of([.. Enumerable.Repeat(1.0, positives), .. new double[negatives]],
            [.. curve.PositiveScores[..positives], .. curve.NegativeScores[^negatives..]]).RocArea();
    }

    private static IEnumerable<(RankingPoint From, RankingPoint To)> Segments(RankingCurve curve) => curve.Points.Prepend(default).Zip(curve.Points);

    private static double HitShare(NumberTable truth, NumberTable scores)
    {
        var items = new ClassItems("ACC");
        if (truth.Columns != scores.Columns)
            throw items.Refuse(Invariant($"{truth.Columns} columns of labels and {scores.Columns} of scores. Give a score for each label."));
        double threshold = scores.AreLogits ? 0 : 0.5;
        return Enumerable.Range(0, scores.Values.Length).Average(entry => scores.Values[entry] >= threshold == items.IsPositive(truth.Values[entry]) ? 1.0 : 0);
    }
}
