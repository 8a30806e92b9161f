namespace TrainLoop.Scores;

/// <summary>What is found when every score from a threshold upwards counts as positive.</summary>
/// <param name="Threshold">One of the scores.</param>
/// <param name="TruePositives">The positives with at least that score.</param>
/// <param name="FalsePositives">The negatives with at least that score.</param>
public readonly record struct RankingPoint(double Threshold, int TruePositives, int FalsePositives);

/// <summary>Scores for two classes, ranked: the source of ROC and precision-recall curves and their areas. It takes one sort to make.</summary>
public sealed class RankingCurve
{
    private readonly ArraySegment<double> _positives, _negatives;

    private RankingCurve(ArraySegment<double> positives, ArraySegment<double> negatives) => (_positives, _negatives) = (positives, negatives);

    /// <summary>The scores of the positives, from the lowest.</summary>
    public ReadOnlySpan<double> PositiveScores => _positives;

    /// <summary>The scores of the negatives, from the lowest.</summary>
    public ReadOnlySpan<double> NegativeScores => _negatives;

    /// <summary>The number of positives.</summary>
    public int Positives => _positives.Count;

    /// <summary>The number of negatives.</summary>
    public int Negatives => _negatives.Count;

    /// <summary>A point for each distinct score, from the highest. The last has all positives and negatives; the origin is left out.</summary>
    public IEnumerable<RankingPoint> Points
    {
        get
        {
            for (RankingPoint point = default; Advance(ref point);)
                yield return point;
        }
    }

    /// <summary>Ranks scores.</summary>
    /// <param name="truth">1 for a positive, and 0 or -1 for a negative.</param>
    /// <param name="scores">Higher means more likely positive.</param>
    /// <exception cref="ArgumentException">The lists are empty or differ in length, a label is of neither class, or a score is NaN.</exception>
    public static RankingCurve Of(ReadOnlySpan<double> truth, ReadOnlySpan<double> scores) => Of(truth, scores, new ClassItems(nameof(RankingCurve)));

    /// <summary>The chance that a positive outranks a negative, ties counting half; NaN if a class is missing.</summary>
    public double RocArea()
    {
        // In whole numbers, so that the result is rounded once.
        long twiceOrdered = 0;
        for (RankingPoint point = default, before = default; Advance(ref point); before = point)
            twiceOrdered += (point.FalsePositives - before.FalsePositives) * ((long)point.TruePositives + before.TruePositives);
        return twiceOrdered / (2.0 * Positives * Negatives);
    }

    /// <summary>The trapezoid area under precision over recall, from the point (0, 1); NaN without positives.</summary>
    public double PrecisionRecallArea()
    {
        (double area, double lastPrecision) = (0, 1);
        for (RankingPoint point = default, before = default; Advance(ref point); before = point)
        {
            double precision = (double)point.TruePositives / (point.TruePositives + point.FalsePositives);
            area += (point.TruePositives - before.TruePositives) * (precision + lastPrecision);
            lastPrecision = precision;
        }

        return area / (2.0 * Positives);
    }

    internal static RankingCurve Of(ReadOnlySpan<double> truth, ReadOnlySpan<double> scores, ClassItems items)
    {
        NumberTable.RequirePair(truth.Length, scores.Length, items.User);
        // Sorting each class's bare scores is faster than sorting scores with their labels.
        double[] sorted = GC.AllocateUninitializedArray<double>(scores.Length);
        (int positives, int firstNegative) = (0, scores.Length);
        for (int i = 0; i < scores.Length; i++)
        {
            sorted[items.IsPositive(truth[i]) ? positives++ : --firstNegative] =
                double.IsNaN(scores[i]) ? throw items.Refuse(Invariant($"the score NaN at position {i}, which has no rank. Leave such samples out.")) : scores[i];
        }

        sorted.AsSpan(0, positives).Sort();
        sorted.AsSpan(positives).Sort();
        return new(new(sorted, 0, positives), new(sorted, positives, sorted.Length - positives));
    }

    private bool Advance(ref RankingPoint point)
    {
        ReadOnlySpan<double> positives = PositiveScores, negatives = NegativeScores;
        (int positive, int negative) = (positives.Length - 1 - point.TruePositives, negatives.Length - 1 - point.FalsePositives);
        if (positive < 0 && negative < 0)
            return false;
        double threshold = negative < 0 || (positive >= 0 && positives[positive] > negatives[negative]) ? positives[positive] : negatives[negative];
        while (positive >= 0 && positives[positive] == threshold)
            positive--;
        while (negative >= 0 && negatives[negative] == threshold)
            negative--;
        point = new(threshold, positives.Length - 1 - positive, negatives.Length - 1 - negative);
        return true;
    }
}
