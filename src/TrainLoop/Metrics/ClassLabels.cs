namespace TrainLoop;

/// <summary>How a classification loss or metric reads its targets, and what it says about wrong ones.</summary>
internal sealed class ClassLabels(string user, long ignoreIndex, int classAxis)
{
    public bool AcceptsBinary { get; init; }

    /// <summary>The labels that are not padding, or the rows of class probabilities.</summary>
    public long Count(Tensor target)
    {
        if (target.Raw().Type == ScalarType.Int64 && target.Elements<long>() is { IsEmpty: false } labels)
            return labels.Length - labels.Count(ignoreIndex);
        if (target.is_floating_point() && target.dim() > 1 && target.NumberOfElements > 0)
            return target.NumberOfElements / target.size(Axis(target));
        using DisposeScope scope = NewDisposeScope();
        return (long)Real(target).sum().ToNumber();
    }

    public bool IsBinary(Tensor output) => AcceptsBinary && (output.dim() < 2 || output.size(Axis(output)) == 1);

    /// <summary>The same targets, once they are known to suit a single logit. Any number would otherwise count as class 1.</summary>
    public Tensor Binary(Tensor target)
    {
        if (target.device_type != DeviceType.CPU)
            return target;
        using DisposeScope scope = NewDisposeScope();
        foreach (double label in target.detach().As(ScalarType.Float64).contiguous().Elements<double>())
        {
            if (Math.Abs(label) > 1 && label != ignoreIndex)
            {
                throw Refuse(Invariant($"one score per sample, which tells classes 0 and 1 apart, and the target {label:G6}. ")
                    + "Give the model a score per class; for a regression use Metric.MeanAbsoluteError, or Metric.BinaryAccuracy with thresholds.");
            }
        }

        return target;
    }

    /// <summary>The scores with their classes on axis 1, and either Int64 labels without that axis or probabilities like the scores.</summary>
    public (Tensor Scores, Tensor Target) Pair(Tensor output, Tensor target)
    {
        int axis = Axis(output);
        long[] shape = output.shape;
        Tensor scores = axis == 1 ? output : output.movedim([axis], [1]);
        if (shape[axis] == 1)
            throw Refuse(Invariant($"an output of shape {shape}, with one class. Give it a score per class, or use Loss.BinaryCrossEntropy for a single logit."));
        if (target.is_floating_point())
        {
            return target.shape.AsSpan().SequenceEqual(shape)
                ? (scores, (axis == 1 ? target : target.movedim([axis], [1])).As(output.dtype))
                : throw Refuse(Invariant(
                    $"{target.dtype} targets of shape {target.shape}. Class labels are integers: convert them with targets.to(ScalarType.Int64). Float targets must be probabilities of the output's shape {shape}."));
        }

        long[] labelShape = [.. shape[..axis], .. shape[(axis + 1)..]];
        Tensor labels = Shapes.TryReshape(target, labelShape)?.As(ScalarType.Int64) ?? throw Refuse(Invariant(
            $"an output of shape {shape} and labels of shape {target.shape}. With classes on axis {axis}, the labels need shape {labelShape}; if the classes are elsewhere, set classAxis."));
        // Elsewhere, looking at the labels would stall the device for every batch.
        if (labels.device_type == DeviceType.CPU)
            CheckRange(labels, shape[axis], "");
        return (scores, labels);
    }

    /// <summary>A truth value for each item that is not padding.</summary>
    public Tensor Hits(SupervisedBatch batch, Func<Tensor, Tensor, Tensor> isHit)
    {
        (Tensor scores, Tensor target) = Pair(batch.Output, batch.Target);
        Tensor labels = target.is_floating_point() ? target.argmax(1) : target;
        return Unpadded(isHit(scores, labels), labels);
    }

    public Tensor Unpadded(Tensor values, Tensor labels) => labels.IsFlat(ScalarType.Int64) && !labels.Elements<long>().Contains(ignoreIndex)
        ? values
        : values.masked_select(Real(labels).reshape(values.shape));

    /// <summary>Checks the labels of a whole dataset against the output for one batch of it.</summary>
    public void CheckDataset(Tensor output, Tensor targets, string dataset)
    {
        if (!targets.is_floating_point() && output.dim() > 1 && output.size(Axis(output)) is > 1 and long classes)
            CheckRange(targets.to(ScalarType.Int64, CPU), classes, $" in the {dataset} set");
    }

    // Widened first: a byte tensor would wrap the marker round to a real label.
    private Tensor Real(Tensor labels) => (labels.is_floating_point() ? labels : labels.As(ScalarType.Int64)).OtherThan(ignoreIndex);

    private void CheckRange(Tensor labels, long classes, string where)
    {
        Tensor flat = labels.is_contiguous() ? labels : labels.contiguous();
        foreach (long label in flat.Elements<long>())
        {
            if ((ulong)label >= (ulong)classes && label != ignoreIndex)
            {
                throw Refuse(Invariant(
                    $"the class label {label}{where}, but the model's output has {classes} classes. Number the labels from 0 to {classes - 1}, widen the last layer, or set ignoreIndex if this label marks padding."));
            }
        }
    }

    private int Axis(Tensor scores)
    {
        long rank = scores.dim(), axis = classAxis < 0 ? classAxis + rank : classAxis;
        return axis >= 1 && axis < rank ? (int)axis
            : throw Refuse(Invariant($"scores of shape {scores.shape}, where classAxis {classAxis} is no axis after the samples'. Give the model an output of shape [samples, classes]."));
    }

    private InvalidOperationException Refuse(string what) => new($"{user} got {what}");
}
