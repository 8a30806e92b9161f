namespace TrainLoop;

/// <summary>Where a run stands in its data: before a batch of a pass that has <paramref name="Length"/> of them.</summary>
internal readonly record struct DataPosition(int Pass, long Batch, long? Length = null)
{
    public DataPosition NextPass => new(Pass + 1, 0);
}

/// <summary>
/// Reads batches from any position on, an epoch at a time. Workers never load beyond the epoch or the pass, so what they
/// load does not depend on how far ahead they are.
/// </summary>
internal sealed class BatchReader<TBatch>(DataSource<TBatch> source, CancellationToken cancellationToken) : IDisposable
    where TBatch : class, IMiniBatch
{
    private IPass<TBatch>? _pass;
    private int _openPass;
    private Prefetcher<TBatch>? _prefetcher;
    private int _epoch;
    private long _remaining;
    private bool _wraps, _isProbed;

    public DataPosition Position { get; private set; }

    /// <summary>Whether the epoch's batches are known to have run out.</summary>
    public bool IsAtEnd => _remaining <= 0 || (!_wraps && Position.Batch >= source.BatchCount);

    public bool Fits(DataPosition position) => position.Batch == 0 || position.Length == source.BatchCount;

    /// <summary>Starts reading; disposing the result ends the workers.</summary>
    /// <param name="position">The first batch.</param>
    /// <param name="epoch">What the dataset is told.</param>
    /// <param name="limit">The most batches to read.</param>
    /// <param name="wraps">Whether the next pass follows when this one runs out.</param>
    public IDisposable Begin(DataPosition position, int epoch, long? limit, bool wraps = false)
    {
        (Position, _epoch, _remaining, _wraps) = (position, epoch, limit ?? long.MaxValue, wraps);
        IDisposable? guard = FinalizerGuard.Hold(source.Workers > 0);
        return new Undo(() =>
        {
            StopWorkers();
            guard?.Dispose();
        });
    }

    /// <summary>The next batches, fewer at the epoch's end. Their tensors join <paramref name="scope"/>.</summary>
    public List<LoadedBatch<TBatch>> Read(int count, DisposeScope scope)
    {
        List<LoadedBatch<TBatch>> batches = [];
        while (batches.Count < count && Read() is { } batch)
        {
            batch.MoveInto(scope);
            batches.Add(batch);
        }

        return batches;
    }

    public void Dispose() => _pass?.Dispose();

    private LoadedBatch<TBatch>? Read()
    {
        Allocator.CollectIfDue();
        FinalizerGuard.BetweenBatches();
        while (!IsAtEnd)
        {
            if (ReadInPass() is { } batch)
            {
                Position = Position with { Batch = Position.Batch + 1, Length = source.BatchCount };
                _remaining--;
                return batch;
            }

            if (Position.Batch == 0)
                throw new InvalidOperationException(Invariant($"The dataset is empty: its stream gave no batch in pass {Position.Pass}. Give a stream that starts afresh each time it is enumerated."));
            StopWorkers();
            if (_wraps)
                Position = Position.NextPass;
            else
                _remaining = 0;
        }

        return null;
    }

    private LoadedBatch<TBatch>? ReadInPass()
    {
        if (Position.Batch >= source.BatchCount)
            return null;
        if (_pass is null || _openPass != Position.Pass)
        {
            _pass?.Dispose();
            (_pass, _openPass) = (source.Open(Position.Pass), Position.Pass);
        }

        return source.World.Size == 1 ? Take() : TakeWithOtherRanks();
    }

    private LoadedBatch<TBatch>? TakeWithOtherRanks()
    {
        LoadedBatch<TBatch>? batch;
        try
        {
            batch = Take();
        }
        catch (StopTrainingException stop)
        {
            source.World.Fail(new EarlyEnd(stop.Message));
            throw new StopTrainingException(stop.Message) { IsShared = true };
        }

        try
        {
            if (source.SharedStream is not null)
                source.World.RequireSame([(Invariant($"batch {Position.Batch} of the stream"), batch?.Outline ?? "past its end")]);
            return batch;
        }
        catch
        {
            batch?.Dispose();
            throw;
        }
    }

    private LoadedBatch<TBatch>? Take()
    {
        if (source.Workers == 0)
            return Load(Position.Batch);
        if (source.IsTraining && !_isProbed && !source.World.SharesProcess())
            return LoadAndProbe();
        long end = Position.Batch + Math.Min(_remaining, (source.BatchCount ?? long.MaxValue) - Position.Batch);
        _prefetcher ??= new Prefetcher<TBatch>(Load, Position.Batch, end, Math.Min(source.Workers, _pass!.MaxWorkers));
        return _prefetcher.Take(cancellationToken);
    }

    private LoadedBatch<TBatch>? Load(long position)
    {
        if (_pass!.IsEmptyAt(position))
            return new LoadedBatch<TBatch>(null, []);
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        // Sums round differently by thread count, so users' code gets one thread with or without workers. A gather is exact.
        using SingleComputeThread oneThread = source.Workers == 0 && source.Dataset is SupervisedDataset ? default : SingleComputeThread.Enter();
        if (_pass.Load(position, _epoch) is not { } batch)
            return null;
        (TBatch? share, string? outline) = source.SharedStream is { } stream ? (stream.ShareOf(batch, source.World), Shares.Outline(batch, withContents: position == 0)) : (batch, null);
        IReadOnlyList<IDisposable> tensors = scope.DisposablesView;
        scope.Detach(tensors);
        return new LoadedBatch<TBatch>(share, tensors) { Outline = outline };
    }

    // Only on this thread can it be seen whether the dataset draws from the generator that all threads share.
    private LoadedBatch<TBatch>? LoadAndProbe()
    {
        _isProbed = true;
        byte[] before = TorchRandom.State();
        LoadedBatch<TBatch>? batch = Load(Position.Batch);
        if (!before.AsSpan().SequenceEqual(TorchRandom.State()))
            Warn("The dataset draws from libtorch's default generator, so with Workers the run is not repeatable. Use the Random that Get is given, or a Generator seeded from it.");
        return batch;
    }

    private void StopWorkers()
    {
        _prefetcher?.Dispose();
        _prefetcher = null;
    }
}
