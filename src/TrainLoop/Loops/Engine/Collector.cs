namespace TrainLoop;

/// <summary>Copies tensors out of each batch after all other callbacks, and joins them.</summary>
internal sealed class Collector(PredictOptions options) : Callback, IDisposable
{
    private readonly OrderedDictionary<string, List<Tensor>> _pieces = [];
    private readonly List<long> _indices = [];
    private readonly List<object> _ids = [];

    public PredictOptions Options => options;

    public override int Order => int.MaxValue;

    public static Collector? For(PredictOptions? options) => options is null ? null : new(options);

    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        if (loopEvent is not (LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd) || run.IsCutShort)
            return;
        foreach ((string name, Tensor tensor) in options.From(run.Batch!))
        {
            _pieces.TryAdd(name, []);
            _pieces[name].Add(run.Keep(tensor.detach().to(options.KeepOnDevice ? tensor.device : CPU).clone()));
        }

        if (run.Batch is MiniBatch batch)
        {
            _indices.AddRange(batch.Indices);
            _ids.AddRange(batch.Ids);
        }
    }

    /// <summary>The joined tensors belong to the caller's dispose scope.</summary>
    public Predictions Join()
    {
        using DisposeScope scope = NewDisposeScope();
        OrderedDictionary<string, Tensor> joined = [];
        foreach ((string name, List<Tensor> pieces) in _pieces)
            joined[name] = options.Join?.Invoke(pieces).alias() ?? Concatenate(name, pieces);
        scope.MoveToOuter(joined.Values);
        return new Predictions(joined, _indices.AsReadOnly(), _ids.AsReadOnly());
    }

    public void Dispose()
    {
        foreach (Tensor piece in _pieces.Values.SelectMany(pieces => pieces))
            piece.Dispose();
    }

    private static Tensor Concatenate(string name, List<Tensor> pieces) =>
        pieces.Find(piece => !piece.shape.Skip(1).SequenceEqual(pieces[0].shape.Skip(1))) is { } odd
            ? throw new InvalidOperationException(Invariant(
                $"Cannot join '{name}': one batch has shape {pieces[0].shape} and another {odd.shape}. Give PredictOptions a Join that pads them, or collect other tensors."))
            : cat([.. pieces.Select(piece => piece.atleast_1d())]);
}
