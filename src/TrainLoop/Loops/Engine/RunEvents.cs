using System.Runtime.ExceptionServices;

namespace TrainLoop;

/// <summary>The way in which callbacks hear a run's events and steer it, whatever makes the steps.</summary>
internal abstract partial class RunEvents<TBatch> : IRunContext
    where TBatch : class, IMiniBatch
{
    protected RunEvents()
    {
        Pipeline = new CallbackPipeline<TBatch>(this);
        Current = new PhaseState<TBatch>(Phase.Train, Split.Train, new Audience<TBatch>(Pipeline));
    }

    public abstract TrainingProgress Progress { get; }

    public abstract nn.Module Model { get; }

    public abstract History History { get; }

    public abstract RunConfig Config { get; }

    public abstract IProcessGroup World { get; }

    public CallbackPipeline<TBatch> Pipeline { get; }

    public PhaseState<TBatch> Current { get; private set; }

    public CancellationToken CancellationToken { get; private set; }

    public bool IsEpochEnded { get; set; }

    public Phase Phase => Current.Phase;

    public Split Split => Current.Split;

    public long BatchIndex => Current.BatchIndex;

    public long? BatchCount => Current.BatchCount;

    public IMiniBatch? Batch => Current.Batch;

    public StepResult Result => Current.Result ?? throw new InvalidOperationException("There is no Result outside a batch or a step. Read it in OnStepEnd, or use History.");

    public bool IsCutShort => Current.IsCutShort;

    public RunOutcome? Outcome { get; private set; }

    public string? StopReason { get; private set; }

    public Exception? Failure { get; private set; }

    public double LossScale { get; set => field = Require.Finite(value, nameof(LossScale)) > 0 ? value : throw new ArgumentOutOfRangeException(nameof(LossScale), value, "Give a scale above 0."); } = 1;

    public MessageBoard Messages { get; } = new();

    protected abstract int Seed { get; }

    public void Log(string name, double value) => History.Record(name, value);

    public void Stop(string reason)
    {
        ArgumentNullException.ThrowIfNull(reason);
        StopReason ??= Outcome is null ? reason : null;
        Current.IsEnded = true;
    }

    public void SkipStep() => Current.IsStepSkipped = true;

    public Random RandomFor(string name) => new SeededRandom(SeededRandom.OfRank(
        SeededRandom.Key(Seed, RandomPurpose.Callback, SeededRandom.Coordinate(name), (long)Phase, Progress.Iteration, Phase == Phase.Train ? 0 : BatchIndex),
        _isInBatch ? World.Rank : 0));

    public void Raise<TEvent>(TEvent payload)
    {
        foreach (IHandle<TEvent> handler in Current.Audience.Members.OfType<IHandle<TEvent>>())
            handler.Handle(this, payload);
    }

    public T? FindCallback<T>()
        where T : class => Current.Audience.Members.OfType<T>().FirstOrDefault();

    public IDisposable Suspend(params IEnumerable<object> callbacks) => Pipeline.Suspend([.. callbacks.OfType<ICallback<TBatch>>()]);

    /// <returns>The result of a run that a callback has ended before its start; null if it goes ahead.</returns>
    public TrainResult? TellPreparing() => OutcomeOf(() => Fire(LoopEvent.Preparing)) is not RunOutcome.Completed and var outcome
        ? new(outcome, StopReason, History, Progress) { HasStarted = false }
        : null;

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
            Outcome = OutcomeOf(() =>
            {
                Fire(start);
                if (StopReason is null)
                    body();
            });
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

    /// <summary>Forgets how the last run ended, and takes the warnings and libtorch's generator until disposed.</summary>
    protected IDisposable Listen(CancellationToken cancellationToken)
    {
        IDisposable random = TorchRandom.Borrow(), warnings = RouteWarnings(Pipeline.Find<IHearsWarnings>() is { } listener ? listener.Hear : null);
        CancellationToken = Agreed(cancellationToken);
        (Outcome, StopReason, Failure, IsEpochEnded) = (null, null, null, false);
        return new Undo(() =>
        {
            CancellationToken = _ownCancellation = default;
            warnings.Dispose();
            random.Dispose();
        });
    }

    /// <summary>Takes a stop or a cancellation as the work's end. Any other exception passes.</summary>
    private RunOutcome OutcomeOf(Action work)
    {
        try
        {
            work();
            return StopReason is null ? RunOutcome.Completed : RunOutcome.Stopped;
        }
        catch (StopTrainingException stop)
        {
            StopReason ??= stop.Message;
            return RunOutcome.Stopped;
        }
        catch (OperationCanceledException error) when (IsCancellation(error))
        {
            World.Spread(error);
            return RunOutcome.Cancelled;
        }
    }

    private void TellTogether(LoopEvent loopEvent, bool isCutShort) => Together(() => Tell(loopEvent, isCutShort), $"On{loopEvent}");

    private void Tell(LoopEvent loopEvent, bool isCutShort)
    {
        PhaseState<TBatch> phase = Current;
        (phase.Event, phase.IsCutShort) = (loopEvent, isCutShort);
        foreach (ICallback<TBatch> callback in phase.Audience.Members)
        {
            try
            {
                callback.Hear(loopEvent, this);
            }
            catch (InvalidOperationException error) when (DisposedTensor.Caused(error))
            {
                throw new InvalidOperationException(
                    $"{callback.Name} used a tensor that has been disposed, in On{loopEvent}. A batch's tensors end with its step; give one that must last longer to run.Keep.", error);
            }
        }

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
            catch (Exception error) when (error is StopTrainingException || IsCancellation(error))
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
