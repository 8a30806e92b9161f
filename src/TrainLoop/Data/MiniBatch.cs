namespace TrainLoop;

/// <summary>A batch that finds its tensor members by itself, and knows where it came from.</summary>
public abstract class MiniBatch : IMiniBatch
{
    private Func<long, object>? _idOf;

    /// <summary>The positions of the samples in the loop's dataset; empty for a ready-made batch.</summary>
    public IReadOnlyList<long> Indices { get; private set; } = [];

    /// <summary>The samples' ids, as <see cref="IDataset{TBatch}.IdOf"/> gives them; empty for a ready-made batch.</summary>
    public IReadOnlyList<object> Ids => _idOf is null ? [] : [.. Indices.Select(_idOf)];

    /// <summary>The model, from just before its forward pass.</summary>
    public nn.Module? Model { get; internal set; }

    /// <summary>The number of <see cref="Indices"/> or, without them, the length of the first tensor member.</summary>
    public virtual int Count => Indices.Count > 0 ? Indices.Count
        : (int)(TensorMembers.Of(this).Select(member => member.Tensor).FirstOrDefault(tensor => tensor.dim() > 0)?.size(0)
            ?? throw new InvalidOperationException($"{NameOf(GetType())} has no tensor member to take its size from. Override Count."));

    /// <summary>Moves every tensor member, also those in arrays, lists, tuples, dictionaries and nested objects.</summary>
    public virtual void MoveTo(Device device)
    {
        ArgumentNullException.ThrowIfNull(device);
        TensorMembers.Replace(this, tensor => tensor.IsOn(device) ? tensor : tensor.to(device));
    }

    internal void ComesFrom(IReadOnlyList<long> indices, Func<long, object> idOf) => (Indices, _idOf) = (indices, idOf);

    /// <summary>A replacement stands for the same samples, unless it has others or fewer.</summary>
    internal void Succeeds(MiniBatch original)
    {
        if (_idOf is null && original._idOf is not null && Count == original.Count)
            ComesFrom(original.Indices, original._idOf);
    }
}
