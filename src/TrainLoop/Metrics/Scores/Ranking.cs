namespace TrainLoop.Scores;

/// <summary>Makes a metric of any number of classes from a function of one <see cref="RankingCurve"/>.</summary>
internal sealed class Ranking(ClassItems items, Func<RankingCurve, double> ofCurve, Average average)
{
    public IResultTotal Start() => new RowTotal(items.User, Compute, Prepare);

    /// <summary>Ranks like the softmax, without its ties at 0 and 1.</summary>
    private static NumberTable LogSoftmax(NumberTable logits)
    {
        double[] values = logits.Values.ToArray();
        for (int start = 0; start < values.Length; start += logits.Columns)
        {
            Span<double> row = values.AsSpan(start, logits.Columns);
            (double highest, double sum) = (ClassItems.Highest(row), 0);
            foreach (double logit in row)
                sum += Math.Exp(logit - highest);
            foreach (ref double logit in row)
                logit = logit - highest - Math.Log(sum);
        }

        return logits.With(values, logits.Columns);
    }

    private (NumberTable, NumberTable) Prepare(NumberTable truth, NumberTable scores)
    {
        (truth, scores) = items.Flatten(truth, scores);
        if (truth.Columns > scores.Columns)
            throw items.Refuse(Invariant($"truth for {truth.Columns} classes and one score for each item. Give a score for each class."));
        bool labelled = truth.Columns < scores.Columns;
        foreach (double value in truth)
            _ = labelled ? items.Label(value, scores.Columns) > 0 : items.IsPositive(value);
        if (!labelled || scores.Columns > 2)
            return (truth, labelled && scores.AreLogits ? LogSoftmax(scores) : scores);
        double[] second = scores.Column(1);
        for (int row = 0; scores.AreLogits && row < second.Length; row++)
            second[row] -= scores.Row(row)[0];
        return (truth, second);
    }

    private double Compute(NumberTable truth, NumberTable scores)
    {
        if (scores.Values.Contains(double.NaN))
            return Undefined("a score is NaN");
        if (truth.Columns < scores.Columns)
        {
            double[] oneHot = new double[scores.Values.Length];
            for (int row = 0; row < truth.Rows; row++)
                oneHot[(row * scores.Columns) + (int)truth.Values[row]] = 1;
            truth = new NumberTable(oneHot, scores.Columns);
        }

        if (scores.Columns == 1 || average == Average.Micro)
        {
            var curve = RankingCurve.Of(truth.Values, scores.Values, items);
            return ofCurve(curve) is var value and not double.NaN ? value : Undefined(Invariant($"the set has {curve.Positives} positives and {curve.Negatives} negatives"));
        }

        (double sum, double weights) = (0, 0);
        for (int column = 0; column < scores.Columns; column++)
        {
            var curve = RankingCurve.Of(truth.Column(column), scores.Column(column), items);
            double weight = average == Average.Weighted ? curve.Positives : 1;
            if (ofCurve(curve) is var value and not double.NaN)
                (sum, weights) = (sum + (weight * value), weights + weight);
        }

        return weights > 0 ? sum / weights : Undefined("no class has both positives and negatives");
    }

    private double Undefined(string reason)
    {
        Warn($"{items.User} is undefined, and so NaN: {reason}.");
        return double.NaN;
    }
}
