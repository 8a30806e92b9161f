namespace TrainLoop;

/// <summary>The epochs of a run, or the one that a caller drives: their steps, their validation and their end events.</summary>
internal sealed class TrainingEpochs<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly TrainLoop<TBatch> _loop;
    private readonly RunContext<TBatch> _run;
    private readonly LossSet<TBatch> _losses;
    private readonly PhaseState<TBatch> _phase;
    private readonly BatchReader<TBatch> _reader;
    private readonly RunEvaluations<TBatch> _evaluations;
    private readonly PassOptions<TBatch>? _single;
    private readonly long? _epochLength;
    private readonly IDisposable[] _held;

    /// <param name="loop">The settings.</param>
    /// <param name="single">Given for one epoch that the caller drives.</param>
    /// <param name="collector">Collects that epoch's predictions.</param>
    public TrainingEpochs(TrainLoop<TBatch> loop, PassOptions<TBatch>? single = null, Collector? collector = null)
    {
        (_loop, _run, _single, _evaluations) = (loop, loop.Context, single, new(loop));
        loop.Place();
        if (!loop.SkipTraining || single is not null)
            loop.Model.PrepareOptimizer().ClearGradients();
        RankCheck.Join(loop);
        DataSource<TBatch> source = loop.SourceOf(single?.Dataset ?? loop.Dataset);
        _losses = new([.. loop.Losses], loop.Stages);
        _reader = new(source, _run.CancellationToken);
        _epochLength = new[] { Wraps ? loop.IterationsPerEpoch : source.BatchCount, single?.MaxBatches }.Min();
        var sampler = loop.Sampler as ICallback<TBatch>;
        ICallback<TBatch>?[] helpers = [sampler, new LabelCheck<TBatch>(loop, source.Dataset), collector];
        _phase = new(Phase.Train, Split.Train, new(loop.Pipeline, null, [.. helpers.OfType<ICallback<TBatch>>()])) { BatchCount = _epochLength };
        Saver = _run.Saver = new(loop, usesFolder: single is null);
        _held = [Saver, _reader, _run.Enter(_phase), loop.Model.Model.InMode(training: true), enable_grad()];
    }

    public RunSaver<TBatch> Saver { get; }

    /// <summary>The latest epoch's running means.</summary>
    public IReadOnlyDictionary<string, double> Values { get; private set; } = new Dictionary<string, double>();

    private TrainingProgress Progress { get => _loop.Model.Progress; set => _loop.Model.Progress = value; }

    private bool IsStopped => _run.StopReason is not null;

    private bool HasOwnData => _single?.Dataset is null;

    private bool Wraps => HasOwnData && _loop.IterationsPerEpoch is not null;

    private bool HasAllSteps => _single is null && Progress.Step >= _loop.Steps;

    public void RunNext()
    {
        Interrupted.ThrowIfRequested(_run.CancellationToken);
        Start();
        bool isCutShort = Progress.Stage == EpochStage.Steps && !Train();
        bool isLast = _loop.Steps is null ? Progress.Epoch + 1 >= _loop.Epochs : HasAllSteps;
        if (_single is null && _evaluations.IsDueAfterEpoch(isLast))
            isCutShort |= IsStopped || _run.IsEpochEnded || !_evaluations.Validate();
        if (Progress.Stage == EpochStage.Validation)
            Finish();
        _loop.Reseed(RandomPurpose.EpochEnd);
        _run.Fire(LoopEvent.EpochEnd, isCutShort);
        _run.Messages.EndEpoch();
        _run.History.Store.ExtendProvisional();
        Saver.AfterEpoch();
    }

    public void Dispose()
    {
        _loop.Model.Slot.Existing?.ClearGradients();
        if (_phase.Tally is not null)
            _loop.Memory.OpenModes = _loop.Model.Model.ModulesInEvalMode();
        foreach (IDisposable held in _held)
            held.Dispose();
    }

    private void Start()
    {
        if (Progress is { Stage: EpochStage.Start, CutAtIteration: { } iteration })
            Progress = Progress with { Epoch = Progress.Epoch - 1, IterationInEpoch = iteration, Stage = EpochStage.Steps, CutAtIteration = null };
        if (Progress.Stage != EpochStage.Validation)
            _run.History.Store.SettleProvisional(withdraws: Progress.Stage == EpochStage.Steps);
        // A place in other data, or among batches of another size, means nothing here.
        if (Progress.Stage == EpochStage.Steps && !Wraps && (!HasOwnData || !_reader.Fits(Progress.Position)))
            Progress = Progress with { Stage = EpochStage.Start, IterationInEpoch = 0, Position = Progress.Position with { Batch = 0 } };
        bool isNew = Progress.Stage == EpochStage.Start;
        _phase.Tally = _loop.Memory.OpenTally = (isNew ? null : _loop.Memory.OpenTally) ?? new(_loop.Metrics);
        (_run.OpenEpoch, _run.IsEpochEnded, _phase.IsEnded) = (Progress.Epoch, false, false);
        _loop.Model.Model.TrainAllBut((isNew ? null : _loop.Memory.OpenModes) ?? []);
        if (!isNew)
            return;
        Progress = Progress with { Stage = EpochStage.Steps };
        _loop.Reseed(RandomPurpose.EpochStart);
        _run.Fire(LoopEvent.EpochStart);
    }

    /// <returns>Whether the epoch's batches ran out, rather than were cut short.</returns>
    private bool Train()
    {
        bool hasAllBatches = RunSteps();
        // After a stop the epoch stays open, so that running again does its other steps.
        if (hasAllBatches || !IsStopped)
            Progress = Progress with { Stage = EpochStage.Validation, CutAtIteration = !hasAllBatches && HasAllSteps ? Progress.IterationInEpoch : null };
        _run.World.Realign(_run.Model);
        _phase.Tally = _phase.Tally!.Over(_run.World);
        Values = _phase.Tally.Values();
        int recorded = _run.History.Journal.Count;
        _run.History.Record(Split.Train.Prefix(), Values);
        if (Progress is not { Stage: EpochStage.Validation, CutAtIteration: null })
            _run.History.Store.MarkProvisional(recorded);
        _loop.Reseed(RandomPurpose.StepsDone);
        _run.Fire(LoopEvent.StepsDone, isCutShort: !hasAllBatches);
        return hasAllBatches;
    }

    private bool RunSteps()
    {
        DataPosition start = HasOwnData ? Progress.Position : new(Progress.Epoch, 0);
        long? limit = Wraps || _single?.MaxBatches is not null ? _epochLength - Progress.IterationInEpoch : null;
        using IDisposable reading = _reader.Begin(start, _run.Epoch, limit, Wraps);
        long unstarted = 0;
        while (true)
        {
            // That a phase was ended is in no checkpoint, so interruptions and saves then wait for the epoch's end.
            if (!_phase.IsEnded)
                Interrupted.ThrowIfRequested(_run.CancellationToken);
            if (_single is null && !IsStopped && !_run.IsEpochEnded && _evaluations.IsDueAfterStep())
                _evaluations.Validate();
            if (!_phase.IsEnded)
                Saver.AfterStep();
            if (_phase.IsEnded || HasAllSteps || _reader.IsAtEnd)
                return _reader.IsAtEnd && unstarted == 0;
            Interrupted.ThrowIfRequested(_run.CancellationToken);

            using DisposeScope scope = NewDisposeScope();
            _loop.Reseed(RandomPurpose.Step);
            List<LoadedBatch<TBatch>> batches = ReadStep(scope);
            if (batches.Count == 0)
                return true;
            using var step = new TrainingStep<TBatch>(_loop, _losses, _loop.SeparateLossGradients);
            step.Run(batches, scope, HasOwnData ? _reader.Position : Progress.Position);
            unstarted = batches.Count - step.Batches;
        }
    }

    private List<LoadedBatch<TBatch>> ReadStep(DisposeScope scope)
    {
        try
        {
            return _reader.Read(_loop.Accumulate, scope);
        }
        // Other ranks would have begun the step by now.
        catch (OperationCanceledException) when (_run.IsCancelledHere && _run.World.Size == 1)
        {
            throw new Interrupted(_run.CancellationToken);
        }
    }

    private void Finish()
    {
        bool passIsOver = HasOwnData && !Wraps && Progress.CutAtIteration is null;
        TrainingProgress next = Progress with
        {
            Epoch = Progress.Epoch + 1,
            IterationInEpoch = 0,
            Stage = EpochStage.Start,
            Position = passIsOver ? Progress.Position.NextPass : Progress.Position,
        };
        Progress = next with { Fraction = _loop.FractionAt(next) };
    }
}
