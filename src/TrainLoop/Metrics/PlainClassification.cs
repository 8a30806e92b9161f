namespace TrainLoop;

/// <summary>
/// A small batch of Float32 scores [samples, classes] with a valid label each, in main memory. On so few numbers libtorch's
/// time goes into dispatch, and loss and accuracy would take a tenth of a small model's step. Anything else takes the general way.
/// </summary>
internal readonly ref struct PlainClassification
{
    private const int MostScores = 1 << 12;

    private readonly ReadOnlySpan<float> _scores;
    private readonly ReadOnlySpan<long> _labels;
    private readonly int _classes;

    private PlainClassification(ReadOnlySpan<float> scores, ReadOnlySpan<long> labels, int classes)
    {
        _scores = scores;
        _labels = labels;
        _classes = classes;
    }

    public static bool TryRead(SupervisedBatch batch, long ignoreIndex, int classAxis, out PlainClassification plain)
    {
        (Tensor output, Tensor target) = (batch.Output, batch.Target);
        ReadOnlySpan<float> scores = output.Raw().Floats;
        ReadOnlySpan<long> labels = target.Raw().Type == ScalarType.Int64 ? target.Elements<long>() : [];
        int classes = labels.IsEmpty ? 0 : scores.Length / labels.Length;
        plain = new PlainClassification(scores, labels, classes);
        return classes > 1 && scores.Length <= MostScores && classAxis is 1 or -1 && output.dim() == 2 && target.dim() == 1 && output.size(0) == labels.Length
            && !labels.ContainsAnyExceptInRange(0, classes - 1) && !labels.Contains(ignoreIndex);
    }

    public double Accuracy()
    {
        int hits = 0;
        for (int row = 0; row < _labels.Length; row++)
            hits += IndexOfHighest(Row(row)) == _labels[row] ? 1 : 0;
        return (double)hits / _labels.Length;
    }

    /// <summary>The mean cross-entropy, with its gradient by the scores: (softmax − one-hot) / samples.</summary>
    public WorkedLoss CrossEntropy(Tensor output)
    {
        Tensor gradient = empty(_labels.Length, _classes, ScalarType.Float32, CPU);
        Span<float> gradients = gradient.Elements<float>();
        double total = 0;
        for (int row = 0; row < _labels.Length; row++)
        {
            ReadOnlySpan<float> scores = Row(row);
            Span<float> slopes = gradients.Slice(row * _classes, _classes);
            (int label, float highest, double sum) = ((int)_labels[row], scores[IndexOfHighest(scores)], 0);
            for (int i = 0; i < scores.Length; i++)
                sum += slopes[i] = MathF.Exp(scores[i] - highest);
            total += Math.Log(sum) - ((double)scores[label] - highest);
            double scale = 1 / (sum * _labels.Length);
            for (int i = 0; i < scores.Length; i++)
                slopes[i] = (float)((slopes[i] - (i == label ? sum : 0)) * scale);
        }

        return new WorkedLoss(total / _labels.Length, output, gradient);
    }

    // As argmax: the first of equal scores, and NaN above all.
    private static int IndexOfHighest(ReadOnlySpan<float> scores)
    {
        int best = 0;
        for (int i = 1; i < scores.Length && !float.IsNaN(scores[best]); i++)
            best = scores[i] <= scores[best] ? best : i;
        return best;
    }

    private ReadOnlySpan<float> Row(int row) => _scores.Slice(row * _classes, _classes);
}

/// <summary>A loss whose gradient by the model's output is known already, so that the backward pass can start there.</summary>
internal sealed record WorkedLoss(double Value, Tensor Output, Tensor Gradient);
