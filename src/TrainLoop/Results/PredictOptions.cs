namespace TrainLoop;

/// <summary>What a pass collects from its batches. By default that is every tensor member but the one named <c>Input</c>.</summary>
public record PredictOptions
{
    /// <summary>Whether the member named <c>Input</c> is collected too.</summary>
    public bool IncludeInputs { get; init; }

    /// <summary>Whether the tensors stay on the model's device, rather than go to main memory.</summary>
    public bool KeepOnDevice { get; init; }

    /// <summary>Joins one member's tensors from all batches; by default, along the first axis.</summary>
    public Func<IReadOnlyList<Tensor>, Tensor>? Join { get; init; }

    /// <summary>Whether callbacks hear <c>OnBatchPredicted</c>. Such a pass is always computed.</summary>
    public bool RaiseBatchEvents { get; init; }

    /// <summary>Whether to compute the predictions although the model has not changed since the last time.</summary>
    public bool Force { get; init; }

    internal virtual IEnumerable<(string Name, Tensor Tensor)> From(IMiniBatch batch) =>
        TensorMembers.Of(batch).Where(member => IncludeInputs || member.Name != nameof(SupervisedBatch.Input));
}

/// <summary>Collects what a function picks from each batch.</summary>
/// <param name="Collect">Returns named tensors, such as <c>batch => [("class", batch.Output.argmax(1))]</c>.</param>
public sealed record PredictOptions<TBatch>(Func<TBatch, IEnumerable<(string Name, Tensor Tensor)>> Collect) : PredictOptions
    where TBatch : class, IMiniBatch
{
    internal override IEnumerable<(string Name, Tensor Tensor)> From(IMiniBatch batch) => Collect((TBatch)batch);
}
