using TrainLoop.Scores;

namespace TrainLoop;

// The metrics that are no mean over items. Each serves loops and plain arrays.
public static partial class Metric
{
    /// <summary>A metric from a function of all truth and all predictions. In a loop it keeps every row until the pass ends.</summary>
    /// <param name="name">The metric's key among other results.</param>
    /// <param name="compute">Takes the truth, then the predictions. It must not depend on the order of the rows.</param>
    /// <param name="higherIsBetter">Whether a larger value is an improvement.</param>
    public static ResultMetric OfArrays(string name, Func<NumberTable, NumberTable, double> compute, bool higherIsBetter)
    {
        ArgumentNullException.ThrowIfNull(compute);
        return new(name, higherIsBetter, user => new RowTotal(user, compute));
    }

    /// <summary>
    /// A metric, higher being better, from a function of ranked scores. Labels with two columns of scores rank by class 1; with
    /// more, each class stands against the rest. Truth of the scores' shape is read as a label in each column.
    /// </summary>
    /// <param name="name">The metric's key among other results.</param>
    /// <param name="compute">Returns NaN where the metric is undefined. Such a class is left out of the average; with none left, the value is NaN and a warning.</param>
    /// <param name="average">How several classes make one value.</param>
    /// <param name="ignoreIndex">A label that marks padding.</param>
    /// <param name="classAxis">The output's axis of classes; -1 for [batch, time, classes].</param>
    public static ResultMetric OfRanking(string name, Func<RankingCurve, double> compute, Average average = Average.Macro, long ignoreIndex = -100, int classAxis = 1)
    {
        ArgumentNullException.ThrowIfNull(compute);
        return new(name, higherIsBetter: true, user => new Ranking(new(user, ignoreIndex, classAxis), compute, average).Start());
    }

    /// <summary>The area under the ROC curve: the chance that a positive outranks a negative, ties counting half. One class alone gives NaN and a warning.</summary>
    /// <inheritdoc cref="OfRanking" path="/param"/>
    public static ResultMetric Auroc(Average average = Average.Macro, long ignoreIndex = -100, int classAxis = 1) =>
        OfRanking("ROC_AUC", curve => curve.RocArea(), average, ignoreIndex, classAxis);

    /// <summary>The trapezoid area under precision over recall. This is not average precision.</summary>
    /// <inheritdoc cref="OfRanking" path="/param"/>
    public static ResultMetric PrecisionRecallAuc(Average average = Average.Macro, long ignoreIndex = -100, int classAxis = 1) =>
        OfRanking("PrecisionRecall_AUC", curve => curve.PrecisionRecallArea(), average, ignoreIndex, classAxis);

    /// <summary>The share of items whose predicted class is their own, with a threshold of your choice for a single column.</summary>
    /// <inheritdoc cref="F1" path="/param"/>
    public static ResultMetric Accuracy(double? threshold, long ignoreIndex = -100, int classAxis = 1) =>
        ClassCounts.Metric("Accuracy", (hits, _, actual) => (hits, actual), Average.Micro, threshold, multiLabel: false, ignoreIndex, classAxis);

    /// <summary>The share of a class's predictions that are right; 0 if it was never predicted.</summary>
    /// <inheritdoc cref="F1" path="/param"/>
    public static ResultMetric Precision(Average? average = null, double? threshold = 0.5, bool multiLabel = false, long ignoreIndex = -100, int classAxis = 1) =>
        ClassCounts.Metric("Precision", (hits, predicted, _) => (hits, predicted), average, threshold, multiLabel, ignoreIndex, classAxis);

    /// <summary>The share of a class's members that were found; 0 if it has none.</summary>
    /// <inheritdoc cref="F1" path="/param"/>
    public static ResultMetric Recall(Average? average = null, double? threshold = 0.5, bool multiLabel = false, long ignoreIndex = -100, int classAxis = 1) =>
        ClassCounts.Metric("Recall", (hits, _, actual) => (hits, actual), average, threshold, multiLabel, ignoreIndex, classAxis);

    /// <summary>The harmonic mean of precision and recall. Of several columns, the highest is the predicted class.</summary>
    /// <param name="average">By default, the value of class 1 if there are two classes, and otherwise <see cref="Average.Macro"/>.</param>
    /// <param name="threshold">The probability from which a single column counts as positive; null if the column holds labels.</param>
    /// <param name="multiLabel">Whether each column is a decision of its own.</param>
    /// <param name="ignoreIndex">A label that marks padding.</param>
    /// <param name="classAxis">The output's axis of classes; -1 for [batch, time, classes].</param>
    public static ResultMetric F1(Average? average = null, double? threshold = 0.5, bool multiLabel = false, long ignoreIndex = -100, int classAxis = 1) =>
        ClassCounts.Metric("F1_score", (hits, predicted, actual) => (2 * hits, predicted + actual), average, threshold, multiLabel, ignoreIndex, classAxis);

    /// <summary>The squared difference, averaged over all elements.</summary>
    public static ResultMetric MeanSquaredError() => MeanError("Mean_squared_error", difference => difference * difference);

    /// <summary>The absolute difference, averaged over all elements.</summary>
    public static ResultMetric MeanAbsoluteError() => MeanError("Mean_absolute_error", Math.Abs);

    /// <summary>The exponential of the mean cross-entropy of all tokens that are not padding.</summary>
    /// <inheritdoc cref="F1" path="/param"/>
    public static IMetric<SupervisedBatch> Perplexity(long ignoreIndex = -100, int classAxis = 1) =>
        Perplexity(Loss.CrossEntropy(ignoreIndex: ignoreIndex, classAxis: classAxis));

    /// <summary>The exponential of a loss's mean over its items.</summary>
    public static IMetric<TBatch> Perplexity<TBatch>(IMiniBatchMetric<TBatch> loss)
        where TBatch : class, IMiniBatch => new Exponential<TBatch>(loss ?? throw new ArgumentNullException(nameof(loss)));

    /// <summary>The learning rate at the pass's latest batch.</summary>
    /// <param name="model">The model whose optimizer is read.</param>
    /// <param name="group">The position of the parameter group.</param>
    public static IMetric<TBatch> LearningRate<TBatch>(TopLevelModule<TBatch> model, int group = 0)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(model);
        Require.NotNegative(group);
        return new LoopMetric<TBatch, LatestTotal>(higherIsBetter: false, () => new(), (total, _) => (total.Time, total.Value) = (model.Progress.Iteration, Rate()));

        double Rate() => model.Optimizer.Groups.ElementAtOrDefault(group)?.LearningRate
            ?? throw new InvalidOperationException(Invariant(
                $"Metric.LearningRate reads group {group}, but the model has {model.Optimizer.Groups.Count} parameter groups. Count them from 0."));
    }

    private static ResultMetric MeanError(string name, Func<double, double> ofDifference) => new(name, higherIsBetter: false, user => new TableSumTotal(
        (truth, predictions) =>
        {
            if (!Shapes.DifferOnlyByUnitAxes(truth.Shape, predictions.Shape))
                throw new ArgumentException(Invariant($"{user} got truth of shape {truth.Shape} and predictions of shape {predictions.Shape}. Give them one shape."));
            double sum = 0;
            for (int i = 0; i < truth.Values.Length; i++)
                sum += ofDifference(predictions.Values[i] - truth.Values[i]);
            return [sum, truth.Values.Length];
        },
        sums => sums[0] / sums[1]));
}
