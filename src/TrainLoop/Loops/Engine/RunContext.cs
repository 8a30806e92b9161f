namespace TrainLoop;

/// <summary>A loop's state as callbacks see it.</summary>
internal sealed partial class RunContext<TBatch> : RunEvents<TBatch>, IRunContext
    where TBatch : class, IMiniBatch
{
    private readonly LoopBase<TBatch> _loop;
    private RunConfig? _config;
    private PassOptions<TBatch>? _options;

    public RunContext(LoopBase<TBatch> loop)
    {
        _loop = loop;
        History = new History(() => (Epoch, Progress.Step));
        OnDemand = new OnDemand<TBatch>(loop);
    }

    public OnDemand<TBatch> OnDemand { get; }

    public TopLevelModule<TBatch> Module => _loop.Model;

    public RunSaver<TBatch>? Saver { get; set; }

    public bool IsRunning => _options is not null;

    /// <summary>The epoch in progress, which outlasts the advance of the counter.</summary>
    public int? OpenEpoch { get; set; }

    /// <summary>Starts a run, a pass or a step; disposing ends it.</summary>
    public IDisposable Begin(PassOptions<TBatch> options, CancellationToken cancellationToken, RunConfig? config = null)
    {
        if (IsRunning)
            throw new InvalidOperationException("The loop is running already. From a callback, use the context's Predict or EvaluateLoss, or another loop.");
        IDisposable listening = Listen(cancellationToken);
        (_options, _config) = (options, config);
        // Steps that the caller drives are parts of one run.
        LossScale = config is null ? 1 : LossScale;
        return new Undo(() =>
        {
            (_options, OpenEpoch, Saver) = (null, null, null);
            listening.Dispose();
        });
    }

    /// <inheritdoc cref="RunEvents{TBatch}.TellPreparing"/>
    public TrainResult? Prepare(CancellationToken cancellationToken)
    {
        using IDisposable running = Begin(new(), cancellationToken);
        return TellPreparing();
    }

    /// <summary>A resumed run keeps its first start time, since the names of its files have it.</summary>
    public void StartedAt(DateTimeOffset time) => _config = Config with { StartTime = time };
}
