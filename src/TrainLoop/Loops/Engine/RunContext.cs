using System.Runtime.ExceptionServices;

namespace TrainLoop;

/// <summary>A loop's state as callbacks see it, and the way in which they hear its events.</summary>
internal sealed partial class RunContext<TBatch> : IRunContext
    where TBatch : class, IMiniBatch
{
    private readonly LoopBase<TBatch> _loop;
    private RunConfig? _config;
    private PassOptions<TBatch>? _options;

    public RunContext(LoopBase<TBatch> loop)
    {
        _loop = loop;
        History = new History(() => (Epoch, Progress.Step));
        Pipeline = new CallbackPipeline<TBatch>(this);
        OnDemand = new OnDemand<TBatch>(loop);
        Current = new PhaseState<TBatch>(Phase.Train, Split.Train, new Audience<TBatch>(Pipeline));
    }

    public CallbackPipeline<TBatch> Pipeline { get; }

    public OnDemand<TBatch> OnDemand { get; }

    public TopLevelModule<TBatch> Module => _loop.Model;

    public PhaseState<TBatch> Current { get; private set; }

    public CancellationToken CancellationToken { get; private set; }

    public RunSaver<TBatch>? Saver { get; set; }

    public bool IsRunning => _options is not null;

    /// <summary>The epoch in progress, which outlasts the advance of the counter.</summary>
    public int? OpenEpoch { get; set; }

    public bool IsEpochEnded { get; set; }

    /// <summary>Starts a run, a pass or a step; disposing ends it.</summary>
    public IDisposable Begin(PassOptions<TBatch> options, CancellationToken cancellationToken, RunConfig? config = null)
    {
        if (IsRunning)
            throw new InvalidOperationException("The loop is running already. From a callback, use the context's Predict or EvaluateLoss, or another loop.");
        IDisposable random = TorchRandom.Borrow(), warnings = Callbacks.RunLogger.Hear(Pipeline.Find<Callbacks.RunLogger>());
        (_options, CancellationToken, _config) = (options, Agreed(cancellationToken), config);
        (Outcome, StopReason, Failure, IsEpochEnded) = (null, null, null, false);
        // Steps that the caller drives are parts of one run.
        LossScale = config is null ? 1 : LossScale;
        return new Undo(() =>
        {
            (_options, CancellationToken, OpenEpoch, Saver) = (null, default, null, null);
            warnings.Dispose();
            random.Dispose();
        });
    }

    public void Prepare(CancellationToken cancellationToken)
    {
        using IDisposable running = Begin(new(), cancellationToken);
        TellEach(callback => callback.OnPreparing(this), nameof(ICallback<>.OnPreparing));
    }

    /// <summary>Calls a hook that is no <see cref="LoopEvent"/>.</summary>
    public void TellEach(Action<ICallback<TBatch>> hook, string name) => Together(() => Array.ForEach(Current.Audience.Members, hook), name);

    /// <summary>A resumed run keeps its first start time, since the names of its files have it.</summary>
    public void StartedAt(DateTimeOffset time) => _config = Config with { StartTime = time };

    public IDisposable Enter(PhaseState<TBatch> phase)
    {
        PhaseState<TBatch> outer = Current;
        (string?, bool) requests = (StopReason, IsEpochEnded);
        Current = phase;
        return new Undo(() =>
        {
            Current = outer;
            // A request to end the run or the epoch ends the outer phase too.
            outer.IsEnded |= requests != (StopReason, IsEpochEnded);
        });
    }

    public void Fire(LoopEvent loopEvent, bool isCutShort = false)
    {
        if (World.Size == 1 || loopEvent.HasBatch())
            Tell(loopEvent, isCutShort);
        else
            TellTogether(loopEvent, isCutShort);
    }

    /// <summary>Runs <paramref name="body"/> between two events. Every callback hears the second, whatever happens.</summary>
    public RunOutcome RunBetween(LoopEvent start, Action body, LoopEvent end)
    {
        _ = Config;
        try
        {
            Fire(start);
            if (StopReason is null)
                body();
            Outcome = StopReason is null ? RunOutcome.Completed : RunOutcome.Stopped;
        }
        catch (StopTrainingException stop)
        {
            (Outcome, StopReason) = (RunOutcome.Stopped, StopReason ?? stop.Message);
        }
        catch (OperationCanceledException) when (CancellationToken.IsCancellationRequested)
        {
            Outcome = RunOutcome.Cancelled;
        }
        catch (Exception error)
        {
            FailWith(error);
            FireToAll(LoopEvent.Failed);
        }

        FireToAll(end);
        if (Failure is not null)
            ExceptionDispatchInfo.Throw(Failure);
        return Outcome!.Value;
    }

    private void TellTogether(LoopEvent loopEvent, bool isCutShort) => Together(() => Tell(loopEvent, isCutShort), $"On{loopEvent}");

    private void Tell(LoopEvent loopEvent, bool isCutShort)
    {
        PhaseState<TBatch> phase = Current;
        (phase.Event, phase.IsCutShort) = (loopEvent, isCutShort);
        foreach (ICallback<TBatch> callback in phase.Audience.Members)
            callback.Hear(loopEvent, this);
        (phase.Event, phase.IsCutShort) = (null, false);
    }

    private void FailWith(Exception error)
    {
        if (Failure is null)
            World.Fail(error);
        (Outcome, Failure) = (RunOutcome.Failed, Failure ?? error);
    }

    private void FireToAll(LoopEvent loopEvent)
    {
        Current.ForgetBatch();
        Current.IsCutShort = Outcome != RunOutcome.Completed;
        foreach (ICallback<TBatch> callback in Current.Audience.Members)
        {
            try
            {
                callback.Hear(loopEvent, this);
            }
            catch (StopTrainingException)
            {
                // The run is over already.
            }
            catch (Exception error)
            {
                if (Failure is not null)
                    Warn($"{callback.Name} also failed, in On{loopEvent}: {error.Message}");
                FailWith(error);
            }
        }

        Current.IsCutShort = false;
    }
}
