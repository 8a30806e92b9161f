namespace TrainLoop.TaskGraph;

/// <summary>A place in a data source that wraps around. Disposing ends its workers, and it can be read again afterwards.</summary>
internal sealed class DataCursor<TBatch>(Func<DataSource<TBatch>> describe) : IDisposable
    where TBatch : class, IMiniBatch
{
    private DataSource<TBatch>? _source;
    private BatchReader<TBatch>? _reader;
    private IDisposable? _reading;
    private DataPosition _position;
    private DataPosition? _marked;

    public DataPosition Position
    {
        get => _position;
        set
        {
            Dispose();
            _position = value;
        }
    }

    private DataSource<TBatch> Source => _source ??= describe();

    /// <param name="scope">Takes the batch's tensors.</param>
    /// <param name="epoch">What the dataset is told in evaluation. In training it is told the pass, since workers load across tasks.</param>
    public LoadedBatch<TBatch> Next(DisposeScope scope, int epoch)
    {
        while (true)
        {
            _reader ??= new(Source, CancellationToken.None);
            _reading ??= _reader.Begin(_position, Source.IsTraining ? _position.Pass : epoch, limit: null);
            if (_reader.Read(1, scope) is [var batch])
            {
                // Noted only now, behind a wrap, since a sampler with state cannot choose the earlier pass again.
                (_marked, _position) = (_marked ?? _position, _reader.Position);
                return batch;
            }

            Wrap();
        }
    }

    public void Mark() => _marked = null;

    public void Rewind() => Position = _marked ?? _position;

    public void Skip()
    {
        if (Source.BatchCount is not { } length)
        {
            // Only reading tells where such a stream ends.
            using DisposeScope scope = NewDisposeScope();
            Next(scope, 0);
            return;
        }

        if (_position.Batch >= length)
            Wrap();
        Position = _position with { Batch = _position.Batch + 1 };
    }

    public void Dispose()
    {
        _reading?.Dispose();
        _reader?.Dispose();
        (_source, _reader, _reading) = (null, null, null);
    }

    private void Wrap() => Position = Source.IsTraining ? _position.NextPass : default;
}
