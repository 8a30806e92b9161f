namespace TrainLoop;

/// <summary>Tensors collected from every batch and joined, in the order in which the samples came. The caller owns them.</summary>
public sealed class Predictions : IDisposable
{
    internal Predictions(OrderedDictionary<string, Tensor> tensors, IReadOnlyList<long> indices, IReadOnlyList<object> ids) =>
        (Tensors, Indices, Ids) = (tensors, indices, ids);

    /// <summary>The joined tensors, by default under the names of the batch's members.</summary>
    public IReadOnlyDictionary<string, Tensor> Tensors { get; }

    /// <summary>The samples' positions in the dataset; empty unless the batches derive from <see cref="MiniBatch"/>.</summary>
    public IReadOnlyList<long> Indices { get; }

    /// <summary>The samples' ids; empty unless the batches derive from <see cref="MiniBatch"/>.</summary>
    public IReadOnlyList<object> Ids { get; }

    /// <summary>The model's outputs, for a <see cref="SupervisedBatch"/>.</summary>
    public Tensor Output => this[nameof(SupervisedBatch.Output)];

    /// <summary>The targets, for a <see cref="SupervisedBatch"/>.</summary>
    public Tensor Target => this[nameof(SupervisedBatch.Target)];

    /// <summary>One of <see cref="Tensors"/>.</summary>
    public Tensor this[string name] => Tensors.GetValueOrDefault(name)
        ?? throw new KeyNotFoundException($"The predictions have no '{name}', only {Quoted(Tensors.Keys)}. Choose what to keep with IncludeInputs or Collect.");

    /// <summary>Frees the tensors.</summary>
    public void Dispose()
    {
        foreach (Tensor tensor in Tensors.Values)
            tensor.Dispose();
    }

    /// <summary>A copy whose tensors belong to the current dispose scope.</summary>
    internal Predictions Copy() => new(new(Tensors.Select(entry => KeyValuePair.Create(entry.Key, entry.Value.clone()))), Indices, Ids);
}
