namespace TrainLoop;

/// <summary>Inputs and targets that are already in memory, a row per sample. A batch costs one gather from each.</summary>
public sealed class SupervisedDataset : IDataset<SupervisedBatch>
{
    /// <summary>Shares the tensors, which the caller keeps alive.</summary>
    public SupervisedDataset(Tensor inputs, Tensor targets)
    {
        ArgumentNullException.ThrowIfNull(inputs);
        ArgumentNullException.ThrowIfNull(targets);
        if (inputs.dim() == 0 || targets.dim() == 0 || inputs.size(0) != targets.size(0))
        {
            throw new ArgumentException(
                Invariant($"The inputs have shape {inputs.shape} and the targets {targets.shape}. Give both the same length along the first axis, a row per sample."),
                nameof(targets));
        }

        (Inputs, Targets, Count) = (inputs, targets, inputs.size(0));
    }

    /// <inheritdoc/>
    public long Count { get; }

    internal Tensor Inputs { get; }

    internal Tensor Targets { get; }

    /// <inheritdoc/>
    public SupervisedBatch Load(BatchRequest request)
    {
        ArgumentNullException.ThrowIfNull(request);
        if (Inputs.IsInvalid || Targets.IsInvalid)
            throw new ObjectDisposedException(null, "The dataset's tensors have been disposed. Create them outside any dispose scope that ends before the run.");
        long[] rows = request.Indices as long[] ?? [.. request.Indices];
        return new SupervisedBatch(Inputs.Rows(rows), Targets.Rows(rows));
    }
}
