namespace TrainLoop;

/// <summary>Ready-made metrics, and metrics from functions.</summary>
public static partial class Metric
{
    /// <summary>A metric from a function that returns a value per item, or their mean.</summary>
    /// <param name="compute">Reads the batch after the forward pass.</param>
    /// <param name="higherIsBetter">Whether a larger value is an improvement.</param>
    /// <param name="itemCount">Counts the items, if they are not the samples.</param>
    public static BatchMetric<TBatch> Of<TBatch>(Func<TBatch, Tensor> compute, bool higherIsBetter, Func<TBatch, long>? itemCount = null)
        where TBatch : class, IMiniBatch => new(compute, higherIsBetter, itemCount);

    /// <summary>
    /// The share of items whose highest score is their label's; the first wins a tie. An output with a single score per
    /// sample is read as a binary logit.
    /// </summary>
    /// <param name="ignoreIndex">A label that marks padding.</param>
    /// <param name="classAxis">The output's axis of classes; -1 for [batch, time, classes].</param>
    public static BatchMetric<SupervisedBatch> Accuracy(long ignoreIndex = -100, int classAxis = 1)
    {
        var labels = new ClassLabels("Metric.Accuracy", ignoreIndex, classAxis) { AcceptsBinary = true };
        return new(Compute, higherIsBetter: true, batch => labels.Count(batch.Target))
        {
            Companion = labels,
            OnArrays = Accuracy(threshold: 0.5, ignoreIndex, classAxis),
            Shortcut = batch => PlainClassification.TryRead(batch, ignoreIndex, classAxis, out PlainClassification plain) ? plain.Accuracy() : null,
        };

        Tensor Compute(SupervisedBatch batch) => labels.IsBinary(batch.Output)
            ? labels.Unpadded(BinaryHits(batch, 0, 0.5, "Metric.Accuracy"), labels.Binary(batch.Target))
            : labels.Hits(batch, (scores, label) => scores.argmax(1).eq(label));
    }

    /// <summary>The share of items whose label is among the <paramref name="k"/> highest scores; the first wins a tie.</summary>
    /// <param name="k">How many guesses count.</param>
    /// <param name="ignoreIndex">A label that marks padding.</param>
    /// <param name="classAxis">The output's axis of classes; -1 for [batch, time, classes].</param>
    public static BatchMetric<SupervisedBatch> TopKAccuracy(int k, long ignoreIndex = -100, int classAxis = 1)
    {
        Require.Positive(k);
        var labels = new ClassLabels("Metric.TopKAccuracy", ignoreIndex, classAxis);
        return new(batch => labels.Hits(batch, InTop), higherIsBetter: true, batch => labels.Count(batch.Target)) { Companion = labels };

        // topk breaks ties in no fixed order, so a stable sort decides.
        Tensor InTop(Tensor scores, Tensor label) =>
            scores.sort(1, descending: true, stable: true).Indices.narrow(1, 0, Math.Min(k, scores.size(1))).eq(label.unsqueeze(1)).any(1);
    }

    /// <summary>The share of elements where "the output is above its threshold" and "the target is above its own" agree.</summary>
    /// <param name="outputThreshold">0 suits logits, 0.5 probabilities.</param>
    /// <param name="targetThreshold">Targets above it are positive.</param>
    public static BatchMetric<SupervisedBatch> BinaryAccuracy(double outputThreshold = 0, double targetThreshold = 0.5)
    {
        Require.Finite(outputThreshold);
        Require.Finite(targetThreshold);
        return new(batch => BinaryHits(batch, outputThreshold, targetThreshold, "Metric.BinaryAccuracy"), higherIsBetter: true, batch => batch.Target.NumberOfElements);
    }

    private static Tensor BinaryHits(SupervisedBatch batch, double outputThreshold, double targetThreshold, string name) =>
        batch.Output.Above(outputThreshold).eq(Shapes.Align(batch.Target, batch.Output, name).Above(targetThreshold));
}
