namespace TrainLoop;

/// <summary>A dataset that can only be read from its start, in batches that are already made.</summary>
internal interface IBatchStream<out TBatch>
    where TBatch : class, IMiniBatch
{
    long? BatchCount { get; }

    IPass<TBatch> Open(int pass);
}

internal sealed class BatchStream<TBatch>(Func<int, IEnumerable<TBatch>> createLoader, long? batchCount) : IDataset<TBatch>, IBatchStream<TBatch>
    where TBatch : class, IMiniBatch
{
    public long? BatchCount => batchCount;

    public long Count => throw NotIndexed();

    public TBatch Load(BatchRequest request) => throw NotIndexed();

    public IPass<TBatch> Open(int pass) => new StreamPass(() => createLoader(pass).GetEnumerator(), batchCount);

    private static NotSupportedException NotIndexed() =>
        new("Ready-made batches cannot be counted, indexed or split by sample. Give them to a loop as they are, or implement IDataset.");

    private sealed class StreamPass(Func<IEnumerator<TBatch>> start, long? declared) : IPass<TBatch>
    {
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
                    (_batches, _next) = (start(), 0);
                }

                while (_next < position)
                {
                    using DisposeScope skipped = NewDisposeScope();
                    if (Read() is null)
                        return null;
                }

                return Read()?.OwnAlignedCopy();
            }
            catch (Exception error) when (DataLoadException.Wraps(error))
            {
                throw new DataLoadException(Invariant($"The stream failed at batch {_next}"), error);
            }
        }

        public void Dispose() => _batches?.Dispose();

        private TBatch? Read()
        {
            if (!_batches!.MoveNext())
                return _next < declared ? throw new InvalidOperationException(Invariant($"It ended, although batchCount is {declared}. Correct batchCount or leave it out.")) : null;
            TBatch batch = _batches.Current ?? throw new InvalidOperationException("It gave null instead of a batch.");
            _next++;
            return batch;
        }
    }
}
