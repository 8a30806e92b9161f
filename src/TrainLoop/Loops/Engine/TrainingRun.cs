namespace TrainLoop;

/// <summary>The training loop. All that it needs to carry on from any step is in the model's progress and the loop's totals.</summary>
internal sealed class TrainingRun<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    // A run that is counted in steps would never end if callbacks skipped all of them.
    private const int MaxEpochsWithoutStep = 100;

    private readonly TrainLoop<TBatch> _loop;
    private readonly RunContext<TBatch> _run;
    private readonly LossSet<TBatch> _losses;
    private readonly PhaseState<TBatch> _phase;
    private readonly BatchReader<TBatch> _reader;
    private readonly RunEvaluations<TBatch> _evaluations;
    private readonly RunSaver<TBatch> _saver;
    private readonly PassOptions<TBatch>? _single;
    private readonly long? _epochLength;
    private readonly IDisposable[] _held;
    private IReadOnlyDictionary<string, double> _values = new Dictionary<string, double>();

    /// <param name="loop">The settings.</param>
    /// <param name="single">Given for one epoch that the caller drives.</param>
    /// <param name="collector">Collects that epoch's predictions.</param>
    public TrainingRun(TrainLoop<TBatch> loop, PassOptions<TBatch>? single = null, Collector? collector = null)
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
        _saver = _run.Saver = new(loop, usesFolder: single is null);
        _held = [_saver, _reader, _run.Enter(_phase), loop.Model.Model.InMode(training: true), enable_grad()];
    }

    private TrainingProgress Progress { get => _loop.Model.Progress; set => _loop.Model.Progress = value; }

    private bool IsStopped => _run.StopReason is not null;

    private bool HasOwnData => _single?.Dataset is null;

    private bool Wraps => HasOwnData && _loop.IterationsPerEpoch is not null;

    private bool HasAllSteps => _single is null && Progress.Step >= _loop.Steps;

    // An epoch that an earlier, shorter run cut off is not finished yet.
    private bool IsFinished => Progress.Stage == EpochStage.Start
        && (_loop.Steps is null ? Progress.Epoch - (Progress.CutAtIteration is null ? 0 : 1) >= _loop.Epochs : HasAllSteps);

    public RunOutcome Run()
    {
        DateTimeOffset start = _loop.Memory.FirstStart ?? _run.Config.StartTime;
        _run.StartedAt(_run.World.Gather([start], "the start time")[0]);
        _saver.Open(hasRunBefore: _loop.Memory.FirstStart is not null);
        RunOutcome outcome = _run.RunBetween(LoopEvent.TrainStart, TrainAndTest, LoopEvent.TrainEnd);
        _saver.Flush();
        return outcome;
    }

    public IReadOnlyDictionary<string, double> TrainOneEpoch()
    {
        RunEpoch();
        _saver.Flush();
        return IsStopped ? throw new StopTrainingException(_run.StopReason!) : _values;
    }

    public void Dispose()
    {
        _loop.Model.Slot.Existing?.ClearGradients();
        if (_phase.Tally is not null)
            _loop.Memory.OpenModes = _loop.Model.Model.ModulesInEvalMode();
        foreach (IDisposable held in _held)
            held.Dispose();
    }

    private void TrainAndTest()
    {
        try
        {
            _saver.FinishResuming();
            _loop.Memory.FirstStart = _run.Config.StartTime;
            if (_loop.SkipTraining)
                _evaluations.Validate();
            else
                Train();
        }
        catch (StopTrainingException)
        {
            EndTraining();
            throw;
        }
        catch
        {
            _saver.AfterFailure();
            throw;
        }

        EndTraining();
        _evaluations.Test();
    }

    private void EndTraining()
    {
        _run.OpenEpoch ??= Math.Max(0, Progress.Epoch - (Progress.Stage == EpochStage.Start ? 1 : 0));
        _run.TellEach(callback => callback.OnTrainingOver(_run), nameof(ICallback<>.OnTrainingOver));
        _run.World.Realign(_run.Model);
    }

    private void Train()
    {
        if (IsFinished && !_saver.IsResumed)
            Warn(Invariant($"The model has been trained for {Progress.Epoch} epochs and {Progress.Step} steps already, so this run has nothing to do. Epochs and Steps are totals: raise them, or load with weightsOnly to count from 0."));
        try
        {
            for (int idle = 0; !IsFinished && !IsStopped;)
            {
                long stepsBefore = Progress.Step;
                RunEpoch();
                idle = Progress.Step > stepsBefore || _loop.Steps is null ? 0 : idle + 1;
                if (idle == MaxEpochsWithoutStep)
                    _run.Stop(Invariant($"Every step of {idle} epochs was skipped, so the run would never reach {_loop.Steps} steps."));
            }
        }
        catch (StopTrainingException stop)
        {
            _run.Stop(stop.Message);
            _saver.AfterTraining(isAbrupt: true);
            throw;
        }
        catch (Interrupted)
        {
            _saver.AfterTraining();
            throw;
        }
        catch (OperationCanceledException) when (_run.CancellationToken.IsCancellationRequested && _loop.Checkpoints is not null)
        {
            Warn("Your code threw the cancellation in the middle of a step or an event, so the run could not be saved there. Leave the token to the loop.");
            throw;
        }

        _saver.AfterTraining();
    }

    private void RunEpoch()
    {
        Interrupted.ThrowIfRequested(_run.CancellationToken);
        StartEpoch();
        bool isCutShort = false;
        if (Progress.Stage == EpochStage.Steps)
        {
            bool hasAllBatches = RunSteps();
            isCutShort = !hasAllBatches;
            // After a stop the epoch stays open, so that running again does its other steps.
            if (hasAllBatches || !IsStopped)
                Progress = Progress with { Stage = EpochStage.Validation, CutAtIteration = !hasAllBatches && HasAllSteps ? Progress.IterationInEpoch : null };
            _run.World.Realign(_run.Model);
            _phase.Tally = _phase.Tally!.Over(_run.World);
            _values = _phase.Tally.Values();
            _run.History.Record(Split.Train.Prefix(), _values);
            _loop.Reseed(RandomPurpose.StepsDone);
            _run.Fire(LoopEvent.StepsDone, isCutShort);
        }

        bool isLast = _loop.Steps is null ? Progress.Epoch + 1 >= _loop.Epochs : HasAllSteps;
        if (_single is null && _evaluations.IsDueAfterEpoch(isLast))
            isCutShort |= IsStopped || _run.IsEpochEnded || !_evaluations.Validate();
        if (Progress.Stage == EpochStage.Validation)
            FinishEpoch();
        _loop.Reseed(RandomPurpose.EpochEnd);
        _run.Fire(LoopEvent.EpochEnd, isCutShort);
        _run.Messages.EndEpoch();
        _saver.AfterEpoch();
    }

    private void StartEpoch()
    {
        if (Progress is { Stage: EpochStage.Start, CutAtIteration: { } iteration })
            Progress = Progress with { Epoch = Progress.Epoch - 1, IterationInEpoch = iteration, Stage = EpochStage.Steps, CutAtIteration = null };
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
                _saver.AfterStep();
            if (_phase.IsEnded || HasAllSteps || _reader.IsAtEnd)
                return _reader.IsAtEnd && unstarted == 0;
            Interrupted.ThrowIfRequested(_run.CancellationToken);

            using DisposeScope scope = NewDisposeScope();
            _loop.Reseed(RandomPurpose.Step);
            List<LoadedBatch<TBatch>> batches = ReadStep(scope);
            if (batches.Count == 0)
                return true;
            var step = new TrainingStep<TBatch>(_loop, _losses);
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
        catch (OperationCanceledException) when (_run.CancellationToken.IsCancellationRequested)
        {
            throw new Interrupted(_run.CancellationToken);
        }
    }

    private void FinishEpoch()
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
