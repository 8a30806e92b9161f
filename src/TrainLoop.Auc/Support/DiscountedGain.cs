using TrainLoop.Scores;

namespace TrainLoop.Auc;

/// <summary>The arithmetic of <see cref="AucMetric.Ndcg"/>.</summary>
internal static class DiscountedGain
{
    public static double MeanNormalised(NumberTable ratings, NumberTable scores, int places)
    {
        if (scores.Columns < Math.Max(2, ratings.Columns))
            throw new ArgumentException(Invariant($"NDCG got {scores.Columns} scores and {ratings.Columns} ratings in a row. Give each query two or more items, the rated ones first."));
        foreach (double rating in ratings.Values)
            Require.NotNegative(rating, "A rating");
        return Enumerable.Range(0, scores.Rows).Average(row => Normalised(ratings.Row(row), scores.Row(row), places));
    }

    private static double Normalised(ReadOnlySpan<double> ratings, ReadOnlySpan<double> scores, int places)
    {
        if (scores.Contains(double.NaN))
            return double.NaN;
        double[] gains = new double[scores.Length];
        for (int item = 0; item < ratings.Length; item++)
            gains[item] = double.Exp2M1(ratings[item]);
        return Of(gains, gains, places) is > 0 and double ideal ? Of(gains, scores, places) / ideal : 0;
    }

    // Relevant items come first, so breaking ties by position would give a constant model a perfect score.
    private static double Of(ReadOnlySpan<double> gains, ReadOnlySpan<double> scores, int places)
    {
        (double[] keys, double[] values) = (scores.ToArray(), gains.ToArray());
        Array.Sort(keys, values);
        double total = 0;
        for (int place = 0; place < Math.Min(places, keys.Length);)
        {
            (double score, double gain, double discount, int first) = (keys[^(place + 1)], 0, 0, place);
            for (; place < keys.Length && keys[^(place + 1)] == score; place++)
                (gain, discount) = (gain + values[^(place + 1)], discount + (place < places ? 1 / Math.Log2(place + 2) : 0));
            total += gain * discount / (place - first);
        }

        return total;
    }
}
