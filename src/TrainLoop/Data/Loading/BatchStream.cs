namespace TrainLoop;

/// <summary>A dataset that can only be read from its start, in batches that are already made.</summary>
internal interface IBatchStream<out TBatch>
    where TBatch : class, IMiniBatch
{
    long? BatchCount { get; }

    /// <summary>Whether its batches can be split over ranks.</summary>
    bool CanBeShared { get; }

    IPass<TBatch> Open(int pass);

    /// <summary>This rank's part of one of its batches; null if that is empty.</summary>
    TBatch? ShareOf(IMiniBatch batch, IProcessGroup world);
}

internal sealed class BatchStream<TBatch>(Func<int, IEnumerable<TBatch>> createLoader, long? batchCount, Func<TBatch, Range, TBatch>? slice) : IDataset<TBatch>, IBatchStream<TBatch>
    where TBatch : class, IMiniBatch
{
    private readonly Func<TBatch, Range, TBatch>? _slice = slice ?? (Func<SupervisedBatch, Range, SupervisedBatch>)Shares.Slice as Func<TBatch, Range, TBatch>;

    public long? BatchCount => batchCount;

    public bool CanBeShared => _slice is not null;

    public long Count => throw NotIndexed();

    public TBatch Load(BatchRequest request) => throw NotIndexed();

    public IPass<TBatch> Open(int pass) => new StreamPass(() => createLoader(pass).GetEnumerator(), batchCount);

    public TBatch? ShareOf(IMiniBatch batch, IProcessGroup world)
    {
        Range rows = world.ShareOf(batch.Count);
        int samples = rows.End.Value - rows.Start.Value;
        TBatch? share = samples == 0 ? null : _slice!((TBatch)batch, rows);
        return (share?.Count ?? 0) == samples ? share?.OwnAlignedCopy()
            : throw new InvalidOperationException(Invariant($"The slice function of FromBatches gave {share?.Count ?? 0} samples for the rows {rows}. Return a batch of just those rows."));
    }

    private static NotSupportedException NotIndexed() =>
        new("Ready-made batches cannot be counted, indexed or split by sample. Give them to a loop as they are, or implement IDataset.");

    private sealed class StreamPass(Func<IEnumerator<TBatch>> start, long? declared) : IPass<TBatch>
    {
        // What the loader made up to its first batch, from which it may cut the others.
        private readonly HashSet<IDisposable> _lasting = new(ReferenceEqualityComparer.Instance);
        private IEnumerator<TBatch>? _batches;
        private long _next;

        public int MaxWorkers => 1;

        public TBatch? Load(long position, int epoch)
        {
            try
            {
                if (_batches is null || position < _next)
                {
                    Dispose();
                    (_batches, _next) = (Lasting(start), 0);
                }

                while (_next < position)
                {
                    using DisposeScope skipped = NewDisposeScope();
                    if (Read() is null)
                        return null;
                }

                return Read() is { } batch ? TensorMembers.Map(batch, OwnView).OwnAlignedCopy() : null;
            }
            catch (Exception error) when (DataLoadException.Wraps(error))
            {
                throw new DataLoadException(Invariant($"The stream failed at batch {_next}"), error);
            }
        }

        public void Dispose()
        {
            _batches?.Dispose();
            foreach (IDisposable tensor in _lasting)
                tensor.Dispose();
            _lasting.Clear();
        }

        // A step may still be waiting with the batch when the pass ends.
        private Tensor OwnView(Tensor tensor) => _lasting.Contains(tensor) ? tensor.detach().requires_grad_(tensor.requires_grad) : tensor;

        private T Lasting<T>(Func<T> make)
        {
            using DisposeScope scope = NewDisposeScope();
            T made = make();
            IReadOnlyList<IDisposable> tensors = scope.DisposablesView;
            scope.Detach(tensors);
            _lasting.UnionWith(tensors);
            return made;
        }

        private TBatch? Read()
        {
            if (!(_next == 0 ? Lasting(_batches!.MoveNext) : _batches!.MoveNext()))
                return _next < declared ? throw new InvalidOperationException(Invariant($"It ended, although batchCount is {declared}. Correct batchCount or leave it out.")) : null;
            TBatch batch = _batches.Current ?? throw new InvalidOperationException("It gave null instead of a batch.");
            _next++;
            return batch;
        }
    }
}
