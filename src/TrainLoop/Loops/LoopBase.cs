namespace TrainLoop;

/// <summary>The settings that <see cref="TrainLoop{TBatch}"/> and <see cref="EvalLoop{TBatch}"/> share. They are checked when a run starts.</summary>
public abstract class LoopBase<TBatch>
    where TBatch : class, IMiniBatch
{
    private const int DefaultBatchSize = 32;

    private protected LoopBase(IDataset<TBatch> dataset, TopLevelModule<TBatch> model, int? batchSize)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        ArgumentNullException.ThrowIfNull(model);
        (Dataset, Model) = (dataset, model);
        (BatchSize, Workers) = (batchSize ?? DefaultBatchSize, dataset.Defaults.Workers ?? 0);
        Context = new RunContext<TBatch>(this);
        DefaultCallbacks = DefaultCallbacks.All;
    }

    /// <summary>The data.</summary>
    public IDataset<TBatch> Dataset { get; }

    /// <summary>The model.</summary>
    public TopLevelModule<TBatch> Model { get; }

    /// <summary>The samples of one forward pass; by default the dataset's preference, or 32.</summary>
    public int BatchSize { get; init; }

    /// <summary>The threads that load batches ahead; by default the dataset's preference, or none. They change no result, if the dataset keeps to the randomness that it is given.</summary>
    public int Workers { get; init; }

    /// <summary>The source of the order, the samples' random streams and dropout. It does not set the model's first weights.</summary>
    public int Seed { get; init; }

    /// <summary>The metrics by their keys, in the order added.</summary>
    public IDictionary<string, IMetric<TBatch>> Metrics { get; init => field = new OrderedDictionary<string, IMetric<TBatch>>(value); } =
        new OrderedDictionary<string, IMetric<TBatch>>();

    /// <summary>The callbacks, in the order added.</summary>
    public IList<ICallback<TBatch>> Callbacks
    {
        get => Pipeline;
        init
        {
            ArgumentNullException.ThrowIfNull(value);
            foreach (ICallback<TBatch> callback in value)
                Pipeline.Add(callback);
        }
    }

    /// <summary>The same list as <see cref="Callbacks"/>, with ways to find, suspend and describe them, and to add functions.</summary>
    public CallbackPipeline<TBatch> Pipeline => Context.Pipeline;

    /// <summary>Which callbacks the loop has without being given them. Inside a training run, only that run's count.</summary>
    public DefaultCallbacks DefaultCallbacks { get; init => Pipeline.Defaults = [.. (field = value).Create()]; }

    /// <summary>What this loop's runs have recorded.</summary>
    public History History => Context.History;

    internal RunContext<TBatch> Context { get; }

    /// <summary>The losses, metrics and callbacks, which follow the model to its device.</summary>
    internal virtual IEnumerable<object> Companions => Metrics.Values.Concat<object>(Pipeline);

    internal abstract bool Has(Split split);

    /// <summary>The loop that evaluates a split.</summary>
    internal abstract EvalLoop<TBatch> LoopFor(Split split);

    /// <summary>The losses that evaluations inside this loop compute.</summary>
    internal virtual LossSet<TBatch> EvaluationLosses => LossSet<TBatch>.None;

    internal virtual Dictionary<string, bool> Directions() => Metrics.ToDictionary(metric => $"{Split.Validation.Prefix()}/{metric.Key}", metric => metric.Value.HigherIsBetter);

    internal virtual RunConfig Describe() => new()
    {
        BatchSize = BatchSize,
        Ranks = Model.World.Size,
        Workers = Workers,
        Seed = Seed,
        Precision = Pipeline.Find<IChoosesPrecision>()?.Precision ?? Model.Model.parameters().FirstOrDefault()?.dtype ?? ScalarType.Float32,
        Device = Model.Device.ToString(),
        Threads = get_num_threads(),
        StartTime = StartTimes.Next(),
    };

    /// <summary>Puts the model, and all that works with it, on its device.</summary>
    internal void Place()
    {
        Allocator.Tune();
        Model.Place();
        foreach (object companion in Companions)
            Devices.MoveCompanion(companion, Model.Device);
    }
}
