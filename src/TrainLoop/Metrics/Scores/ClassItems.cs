namespace TrainLoop.Scores;

/// <summary>How the classification metrics read their tables, and what they say about wrong ones.</summary>
internal sealed record ClassItems(string User, long IgnoreIndex = -100, int ClassAxis = 1)
{
    // A larger label is taken for an id or a measurement that was passed by mistake.
    private const int MostClasses = 1 << 20;

    public static double? CheckedThreshold(double? threshold) => threshold is null or (>= 0 and <= 1) ? threshold
        : throw new ArgumentOutOfRangeException(nameof(threshold), Invariant($"threshold is {threshold}. Use a probability from 0 to 1, or null if the predictions are labels."));

    // As argmax: the first of equal scores, and NaN above all.
    public static int IndexOfHighest(ReadOnlySpan<double> scores) => scores.IndexOf(Highest(scores));

    public static double Highest(ReadOnlySpan<double> scores)
    {
        double highest = double.NegativeInfinity;
        foreach (double score in scores)
            highest = Math.Max(highest, score);
        return highest;
    }

    /// <summary>A row for each item that is not padding: its label or a truth for each class, and a score or one for each class.</summary>
    public (NumberTable Truth, NumberTable Scores) Flatten(NumberTable truth, NumberTable scores)
    {
        long[] shape = scores.Shape;
        int axis = ClassAxis < 0 ? ClassAxis + shape.Length : ClassAxis;
        if (shape.Length > 2 && (axis < 1 || axis >= shape.Length))
            throw Refuse(Invariant($"predictions of shape {shape}, where classAxis {ClassAxis} is no axis after the samples'. Correct classAxis."));
        bool alike = Shapes.DifferOnlyByUnitAxes(truth.Shape, shape);
        if (!alike && !Shapes.DifferOnlyByUnitAxes(truth.Shape, shape.Length > 2 ? [.. shape[..axis], .. shape[(axis + 1)..]] : [scores.Rows]))
        {
            // One-hot truth beside predicted labels.
            return scores.Columns == 1 && truth.Shape.Length == 2 ? (truth, scores) : throw Refuse(Invariant(
                $"truth of shape {truth.Shape} and predictions of shape {shape}. Give a label for each item, or truth of the predictions' shape; if the classes are not on axis {axis}, set classAxis."));
        }

        if (shape.Length > 2)
            (truth, scores) = (alike ? new NumberTable(truth.Values.ToArray(), shape, areLogits: false).Along(axis) : truth.WithColumns(1), scores.Along(axis));
        return truth.Columns == 1 && truth.Values.Contains(IgnoreIndex) ? (Unpadded(truth, truth), Unpadded(scores, truth)) : (truth, scores);
    }

    /// <summary>Each item's true and predicted class, and how many classes there are at least.</summary>
    public (int[] Truth, int[] Predicted, int Classes) Decide(NumberTable truth, NumberTable scores, double? threshold)
    {
        (truth, scores) = Flatten(truth, scores);
        bool binary = scores.Columns == 1 && threshold is not null;
        if (binary && truth.Columns > 2)
            throw Refuse(Invariant($"truth for {truth.Columns} classes and one score for each item. Give a score for each class, or pass threshold: null if the predictions are labels."));
        (int[] actual, int[] predicted) = (new int[truth.Rows], new int[truth.Rows]);
        int classes = Math.Max(2, Math.Max(truth.Columns, scores.Columns));
        for (int row = 0; row < actual.Length; row++)
        {
            actual[row] = truth.Columns > 1 ? OneHot(truth.Row(row))
                : binary ? (IsPositive(truth.Values[row]) ? 1 : 0)
                : Label(truth.Values[row], scores.Columns > 1 ? scores.Columns : MostClasses);
            predicted[row] = scores.Columns > 1 ? IndexOfHighest(scores.Row(row))
                : binary ? (Passes(scores.Values[row], scores.AreLogits, threshold!.Value) ? 1 : 0)
                : Label(scores.Values[row], MostClasses);
            classes = Math.Max(classes, Math.Max(actual[row], predicted[row]) + 1);
        }

        return (actual, predicted, classes);
    }

    /// <summary>Labels are 0 and 1, or -1 and 1; smoothed or mixed ones count as the nearer.</summary>
    public bool IsPositive(double label) => label is -1 or (>= 0 and <= 1) ? label > 0.5 : throw Refuse(Invariant(
        $"the label {label} where there are two classes. Use 0 and 1; for more classes give a score for each, or pass threshold: null if the predictions are labels."));

    /// <summary>A logit of exactly 0 is negative, as it is for <see cref="Metric.BinaryAccuracy"/>.</summary>
    public bool Passes(double score, bool isLogit, double threshold) => isLogit ? score > Math.Log(threshold / (1 - threshold))
        : score is < 0 or > 1 ? throw Refuse(Invariant($"the score {score}, which is no probability. Mark logits with AsLogits(), or pass threshold: null if the predictions are labels."))
        : score >= threshold;

    public int Label(double label, int classes) => double.IsInteger(label) && label >= 0 && label < classes ? (int)label
        : throw Refuse(Invariant($"the class label {label}. Number the classes from 0 to at most {classes - 1}, or set ignoreIndex if this label marks padding."));

    public ArgumentException Refuse(string what) => new($"{User} got {what}");

    private int OneHot(ReadOnlySpan<double> row)
    {
        double sum = 0;
        foreach (double share in row)
            sum += share;
        return Math.Abs(sum - 1) < 0.02 ? IndexOfHighest(row)
            : throw Refuse(Invariant($"a row of truth that sums to {sum}. Give one-hot rows, or pass multiLabel: true if an item can have any number of classes."));
    }

    private NumberTable Unpadded(NumberTable table, NumberTable labels)
    {
        List<double> kept = new(table.Values.Length);
        for (int row = 0; row < table.Rows; row++)
        {
            if (labels.Values[row] != IgnoreIndex)
                kept.AddRange(table.Row(row));
        }

        return table.With(kept.ToArray(), table.Columns);
    }
}
