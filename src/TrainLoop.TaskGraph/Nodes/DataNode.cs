namespace TrainLoop.TaskGraph;

/// <summary>
/// Gives one batch per iteration, on the device, and starts a new pass when one runs out. It keeps one position for training
/// and one for evaluation, which reads in order.
/// </summary>
public sealed class DataNode<TBatch> : TaskNode<TBatch>, IDataNode
    where TBatch : class, IMiniBatch
{
    private const int DefaultBatchSize = 32;

    private readonly DataCursor<TBatch> _training, _evaluation;
    private readonly PassPlan _openPass = new();
    private LoadedBatch<TBatch>? _loaded;

    /// <summary>A node on any dataset that a loop takes.</summary>
    /// <exception cref="ArgumentException">The dataset is empty.</exception>
    public DataNode(IDataset<TBatch> dataset)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        Dataset = dataset;
        if (Size == 0)
            throw new ArgumentException("The dataset is empty. Give a data node at least one sample.", nameof(dataset));
        (_training, _evaluation) = (new(() => SourceFor(training: true)), new(() => SourceFor(training: false)));
    }

    /// <summary>The data.</summary>
    public IDataset<TBatch> Dataset { get; }

    /// <summary>The samples of one iteration over all ranks; by default the dataset's preference, or 32.</summary>
    public int? BatchSize { get; init => field = value is { } size ? (int)Require.Positive(size, nameof(BatchSize)) : null; }

    /// <summary>Whether each training pass has a new random order.</summary>
    public bool Shuffle { get; init; } = true;

    /// <summary>Whether a training pass leaves out its last batch if that is short.</summary>
    public bool DropLast { get; init; }

    /// <summary>Chooses the training batches, in place of <see cref="Shuffle"/>.</summary>
    public ISampler? Sampler { get; init; }

    /// <summary>The threads that load batches ahead; by default the dataset's preference, or none.</summary>
    public int? Workers { get; init => field = value is { } count ? (int)Require.NotNegative(count, nameof(Workers)) : null; }

    /// <summary>The source of the order. By default it follows from the run's seed, and differs between data nodes of different names.</summary>
    public int? Seed { get; init; }

    IMiniBatch? IDataNode.Batch => _loaded?.Batch;

    int IDataNode.TrainingBatchSize => BatchSizeFor(training: true);

    private long? Size => Dataset is IBatchStream<TBatch> stream ? stream.BatchCount : Dataset.Count;

    private DataCursor<TBatch> Cursor => Context.IsTraining ? _training : _evaluation;

    // All that decides which samples a position stands for.
    private string Layout => Invariant($"size {Size}, BatchSize {BatchSizeFor(training: true)}, Shuffle {Shuffle}, DropLast {DropLast}")
        + (Seed is null ? "" : Invariant($", Seed {Seed}")) + (Sampler is null ? "" : ", a Sampler");

    /// <summary>The batches of a pass; null for a stream of unknown length.</summary>
    public long? Length(bool training = true) => Dataset is IBatchStream<TBatch> stream ? stream.BatchCount
        : SamplerFor(training).BatchCount(new(Dataset.Count, BatchSizeFor(training), training && DropLast));

    /// <summary>Every evaluation epoch starts at the first batch.</summary>
    public override void EpochStart()
    {
        if (!Context.IsTraining && !Context.IsStepMode)
            _evaluation.Position = default;
    }

    /// <summary>Ends the evaluation's workers. Those of training carry on, since tasks may alternate with every step.</summary>
    public override void CleanUp() => _evaluation.Dispose();

    /// <summary>Passes over a batch.</summary>
    public override void DryRun() => Cursor.Skip();

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        state.Set("layout", Layout);
        state.SetInt64s("positions", [_training.Position.Pass, _training.Position.Batch, _evaluation.Position.Batch]);
        if (Sampler is not IStateful sampler)
            return;
        sampler.SaveState(state.Section("sampler"));
        _openPass.SaveState(state.Section("open_pass"));
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state, bool strict = true)
    {
        ArgumentNullException.ThrowIfNull(state);
        string[] expected = ["layout", "positions", .. Sampler is IStateful ? ["open_pass"] : Array.Empty<string>()];
        if (!Mismatch.Check($"The saved state of '{Name}'", expected, state.Names.Select(name => name.Split('/')[0]).Except(["sampler"]), strict))
            return;
        if (state.GetString("layout") != Layout || state.GetInt64s("positions") is not [var pass, var batch, var evaluated])
        {
            Mismatch.Report($"The position of '{Name}' was saved for {state.GetString("layout")}, and the node now has {Layout}.", strict);
            return;
        }

        (_training.Position, _evaluation.Position) = (new((int)pass, batch), new(0, evaluated));
        (Sampler as IStateful)?.LoadState(state.Section("sampler"));
        _openPass.LoadState(state.Section("open_pass"));
    }

    void IDataNode.Fetch(DisposeScope scope)
    {
        _loaded = Cursor.Next(scope, Context.TrainingEpochs);
        _loaded.Batch?.MoveTo(Context.Device);
    }

    void IDataNode.Forget() => _loaded = null;

    void IDataNode.Mark() => Cursor.Mark();

    void IDataNode.Rewind() => Cursor.Rewind();

    void IDataNode.Close()
    {
        _training.Dispose();
        _evaluation.Dispose();
    }

    internal override void Check(ExecutableGraph selection, bool training)
    {
        if (Length(training) == 0)
            throw new InvalidOperationException(Invariant($"The node has no batch of {BatchSizeFor(training)} among {Size} samples. Lower BatchSize, or switch DropLast off."));
        if (Dataset is IBatchStream<TBatch> && (Sampler is not null || BatchSize is not null))
            throw new InvalidOperationException("Ready-made batches cannot be resized or sampled. Leave BatchSize and Sampler out, or implement IDataset.");
        if (Dataset is IBatchStream<TBatch> { CanBeShared: false } && Context.World.Size > 1)
            throw new InvalidOperationException("Its ready-made batches cannot be split over ranks. Give FromBatches a slice function.");
    }

    /// <inheritdoc/>
    protected override TBatch Compute() => _loaded is null
        ? throw new InvalidOperationException("A data node has a batch only from the start of an iteration on. Ask for it in Compute, Backward or Update.")
        : _loaded.Batch ?? throw new NoSamplesException();

    private int BatchSizeFor(bool training) => BatchSize ?? (training ? Dataset.Defaults.TrainBatchSize : Dataset.Defaults.EvalBatchSize) ?? DefaultBatchSize;

    private ISampler SamplerFor(bool training) => !training ? IndexSampler.InOrder : Sampler ?? (Shuffle ? IndexSampler.Shuffled : IndexSampler.InOrder);

    private DataSource<TBatch> SourceFor(bool training) => new(Dataset, SamplerFor(training), BatchSizeFor(training), training && DropLast)
    {
        Seed = Seed ?? Context.Graph.SeedOfData(Name),
        Workers = Workers ?? Dataset.Defaults.Workers ?? 0,
        World = Context.World,
        IsTraining = training,
        Remembered = training && Sampler is IStateful ? _openPass : null,
    };
}
