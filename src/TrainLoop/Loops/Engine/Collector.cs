namespace TrainLoop;

/// <summary>Copies tensors out of each batch after all other callbacks, and joins them.</summary>
internal sealed class Collector(PredictOptions options) : Callback, IDisposable
{
    private List<Piece> _pieces = [];

    public PredictOptions Options => options;

    public override int Order => int.MaxValue;

    public static Collector? For(PredictOptions? options) => options is null ? null : new(options);

    public override void OnEvent(IRunContext run, LoopEvent loopEvent)
    {
        // Alternating optimizers each go through the step's batches.
        if (loopEvent is not (LoopEvent.BatchEnd or LoopEvent.EvalBatchEnd) || run.IsCutShort || (_pieces is [.., var last] && last.Batch >= run.BatchIndex))
            return;
        _pieces.Add(new Piece(
            run.BatchIndex,
            [.. options.From(run.Batch!).Select(member => (member.Name, run.Keep(member.Tensor.detach().to(options.KeepOnDevice ? member.Tensor.device : CPU).clone())))],
            (run.Batch as MiniBatch)?.Indices ?? [],
            (run.Batch as MiniBatch)?.Ids ?? []));
    }

    /// <summary>The joined tensors belong to the caller's dispose scope.</summary>
    /// <param name="world">The ranks, whose shares are put back in the order of the batches.</param>
    /// <param name="idOf">Gives the ids of their samples, which cannot travel.</param>
    public Predictions Join(IProcessGroup world, Func<long, object> idOf)
    {
        using DisposeScope scope = NewDisposeScope();
        if (world.Size > 1)
            Gather(world, idOf);
        OrderedDictionary<string, Tensor> joined = [];
        foreach (IGrouping<string, Tensor> member in _pieces.SelectMany(piece => piece.Tensors).GroupBy(entry => entry.Name, entry => entry.Tensor))
            joined[member.Key] = options.Join?.Invoke([.. member]).alias() ?? Concatenate(member.Key, [.. member]);
        scope.MoveToOuter(joined.Values);
        return new Predictions(joined, [.. _pieces.SelectMany(piece => piece.Indices)], [.. _pieces.SelectMany(piece => piece.Ids)]);
    }

    public void Dispose()
    {
        foreach ((_, Tensor tensor) in _pieces.SelectMany(piece => piece.Tensors))
            tensor.Dispose();
    }

    private static Tensor Concatenate(string name, List<Tensor> pieces) =>
        pieces.Find(piece => !piece.shape.Skip(1).SequenceEqual(pieces[0].shape.Skip(1))) is { } odd
            ? throw new InvalidOperationException(Invariant(
                $"Cannot join '{name}': one batch has shape {pieces[0].shape} and another {odd.shape}. Give PredictOptions a Join that pads them, or collect other tensors."))
            : cat([.. pieces.Select(piece => piece.atleast_1d())]);

    private void Gather(IProcessGroup world, Func<long, object> idOf)
    {
        Device device = _pieces.SelectMany(piece => piece.Tensors).FirstOrDefault().Tensor?.device ?? CPU;
        List<Piece> all = [];
        world.Gather(
            state =>
            {
                state.SetInt64s("batches", [.. _pieces.Select(piece => piece.Batch)]);
                _pieces.ForEach(piece => piece.Save(state.Section(Invariant($"{piece.Batch}"))));
            },
            state => all.AddRange(state.GetInt64s("batches").Select(batch => Piece.Load(state.Section(Invariant($"{batch}")), batch, device, idOf))),
            "the predictions");
        Dispose();
        _pieces = [.. all.OrderBy(piece => piece.Batch)];
    }

    private sealed record Piece(long Batch, (string Name, Tensor Tensor)[] Tensors, IReadOnlyList<long> Indices, IReadOnlyList<object> Ids)
    {
        public static Piece Load(StateBag state, long batch, Device device, Func<long, object> idOf) => new(
            batch,
            [.. Enumerable.Range(0, state.GetInt32("count")).Select(index => state.Section(Invariant($"{index}")))
                .Select(member => (member.GetString("name"), member.GetTensor("tensor").to(device, copy: true).DetachFromDisposeScope()))],
            state.GetInt64s("indices"),
            Array.ConvertAll(state.GetInt64s("indices"), index => idOf(index)));

        public void Save(StateBag state)
        {
            state.SetInt64s("indices", [.. Indices]);
            state.Set("count", Tensors.Length);
            foreach ((int index, (string name, Tensor tensor)) in Tensors.Index())
            {
                state.Set(Invariant($"{index}/name"), name);
                state.Set(Invariant($"{index}/tensor"), tensor);
            }
        }
    }
}
