namespace TrainLoop.Scores;

/// <summary>How often each true class was taken for each class.</summary>
public sealed class ConfusionMatrix
{
    private const int MostClasses = 1 << 13;

    private readonly int[,] _counts;

    private ConfusionMatrix(int classes, int total) => (_counts, Total) = (new int[classes, classes], total);

    /// <summary>The number of classes: the columns of scores, or one more than the highest label; at least 2.</summary>
    public int Classes => _counts.GetLength(0);

    /// <summary>The number of items.</summary>
    public int Total { get; }

    /// <summary>The items of a true class that were given a predicted class.</summary>
    public int this[int truth, int predicted] => _counts[truth, predicted];

    /// <summary>Counts a whole set. Truth and predictions are read as <see cref="Metric.F1"/> reads them.</summary>
    /// <param name="truth">Labels, or one-hot rows.</param>
    /// <param name="predictions">A score for each class, or one column. Mark a model's single logit with <see cref="NumberTable.AsLogits"/>.</param>
    /// <param name="threshold">The probability from which one column counts as positive; null if it holds labels.</param>
    /// <param name="ignoreIndex">A label that marks padding.</param>
    /// <param name="classAxis">The predictions' axis of classes; -1 for [batch, time, classes].</param>
    public static ConfusionMatrix Of(NumberTable truth, NumberTable predictions, double? threshold = 0.5, long ignoreIndex = -100, int classAxis = 1)
    {
        var items = new ClassItems(nameof(ConfusionMatrix), ignoreIndex, classAxis);
        NumberTable.RequirePair(truth, predictions, items.User);
        (int[] actual, int[] predicted, int classes) = items.Decide(truth, predictions, ClassItems.CheckedThreshold(threshold));
        if (classes > MostClasses)
            throw items.Refuse(Invariant($"{classes} classes, and holds at most {MostClasses}. Group the classes, or use Metric.F1, which has no such limit."));
        var matrix = new ConfusionMatrix(classes, actual.Length);
        for (int i = 0; i < actual.Length; i++)
            matrix._counts[actual[i], predicted[i]]++;
        return matrix;
    }

    /// <summary>A line for each true class, with a column for each predicted one.</summary>
    public override string ToString()
    {
        int width = Invariant($"{_counts.Cast<int>().Max()}").Length;
        IEnumerable<int> classes = Enumerable.Range(0, Classes);
        return string.Join('\n', classes.Select(truth => string.Join(' ', classes.Select(predicted => Invariant($"{this[truth, predicted]}").PadLeft(width)))));
    }
}
