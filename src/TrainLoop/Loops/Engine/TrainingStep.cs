namespace TrainLoop;

/// <summary>One optimizer update, from its first batch to its end event. Optimizers that alternate go through the batches in turns.</summary>
internal sealed class TrainingStep<TBatch> : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly TrainLoop<TBatch> _loop;
    private readonly RunContext<TBatch> _run;
    private readonly IOptimizer _optimizer;
    private readonly Turn<TBatch>[] _turns;
    private readonly List<BatchScore> _scores = [];
    private List<TBatch?>? _toRepeat;
    private AccumulationWindow<TBatch> _window;
    private bool _hasStepped, _isLogged;

    public TrainingStep(TrainLoop<TBatch> loop, LossSet<TBatch> losses, bool separatesLosses)
    {
        (_loop, _run, _optimizer) = (loop, loop.Context, loop.Model.Optimizer);
        _turns = Turn<TBatch>.Of(_optimizer, losses);
        _window = new(loop, _turns[0], separatesLosses);
    }

    /// <summary>The batches that have been started.</summary>
    public int Batches { get; private set; }

    private PhaseState<TBatch> Phase => _run.Current;

    private TrainingProgress Progress { get => _loop.Model.Progress; set => _loop.Model.Progress = value; }

    /// <summary>Makes the step from batches that end at <paramref name="next"/>. After an error, they count as not yet seen.</summary>
    public void Run(List<LoadedBatch<TBatch>> batches, DisposeScope stepScope, DataPosition next)
    {
        TrainingProgress before = Progress;
        Progress = before with { Position = next };
        try
        {
            Run(batches, stepScope);
        }
        catch when (Progress.Step == before.Step)
        {
            Progress = before;
            throw;
        }
    }

    private void Run(List<LoadedBatch<TBatch>> batches, DisposeScope stepScope)
    {
        _window.Plan(batches.ConvertAll(batch => batch.Batch));
        Start();
        for (int i = 0; i < batches.Count && !Phase.IsEnded; i++)
        {
            // Earlier batches free their activations at once. The last stays, for the callbacks at the step's end.
            using DisposeScope? own = i < batches.Count - 1 ? NewDisposeScope() : null;
            batches[i].MoveInto(own is null || _turns.Length > 1 ? stepScope : own);
            Phase.BatchIndex = Progress.IterationInEpoch;
            Accumulate(batches[i].Batch, countsInEpoch: true, isOpenEnded: false);
            if (Phase.IsEnded)
                own?.MoveToOuter(own.DisposablesView);
        }

        Finish();
    }

    public void Start()
    {
        if (!_loop.IgnoresSchedules)
            _optimizer.ApplySchedules(_loop.Model.Schedule, Progress, _run.Config);
        (Phase.IsStepSkipped, Phase.BatchIndex) = (false, Progress.IterationInEpoch);
        _run.Fire(LoopEvent.StepStart);
        _window.LossScale = _run.LossScale;
    }

    /// <summary>Adds a batch; null if this rank has no sample of it. In an open-ended step, more follow that could not be planned.</summary>
    public void Accumulate(TBatch? batch, bool countsInEpoch, bool isOpenEnded)
    {
        (Batches, _window.IsOpenEnded) = (Batches + 1, isOpenEnded);
        if (_turns.Length > 1)
            (_toRepeat ??= []).Add(Copy(batch));
        _run.ShareBatch(() =>
        {
            bool isSkipped = !Backward(batch, isRepeat: false);
            Progress = Progress with { Iteration = Progress.Iteration + 1, IterationInEpoch = Progress.IterationInEpoch + (countsInEpoch ? 1 : 0) };
            if (batch is not null)
                _run.Fire(LoopEvent.BatchEnd, isSkipped);
        });
    }

    public StepResult Finish()
    {
        Update();
        for (int turn = 1; turn < _turns.Length && _toRepeat is not null && _run.StopReason is null; turn++)
            Repeat(_turns[turn], _toRepeat);
        LogOnce();
        StepResult result = Phase.Result!;
        _run.Fire(LoopEvent.StepEnd, isCutShort: !_hasStepped);
        _loop.Stages.ClearGradients(_run, _optimizer);
        Phase.ForgetBatch();
        return result;
    }

    public void Dispose() => _window.Dispose();

    private static TBatch? Copy(TBatch? batch) => batch is null ? null : (TBatch)TensorMembers.ShallowCopy(batch);

    /// <returns>Whether the batch counts.</returns>
    private bool Backward(TBatch? batch, bool isRepeat)
    {
        if (batch is null)
        {
            Phase.ForgetBatch();
            _window.Add(null);
            return false;
        }

        BatchScore score = _run.Score(batch, _window.Turn.Losses);
        score.IsRepeat = isRepeat;
        bool hasLoss = score.Terms.Count > 0;
        if (hasLoss && !Phase.SkipsRestOfBatch)
            FireInTurn(LoopEvent.BackwardStart);
        bool counts = !Phase.SkipsRestOfBatch;
        _window.Add(counts ? score : null);
        if (!counts)
            return false;
        if (hasLoss)
            FireInTurn(LoopEvent.BackwardEnd);
        Phase.Tally!.Add(Phase.Batch!, score);
        _window.Scores.Add(score);
        return true;
    }

    private void FireInTurn(LoopEvent loopEvent)
    {
        Phase.Optimizer = _window.Turn.Optimizers is [var only] ? only : null;
        _run.Fire(loopEvent);
        Phase.Optimizer = null;
    }

    private void Repeat(Turn<TBatch> turn, List<TBatch?> batches)
    {
        // An optimizer still gets the batches that the first had, although the phase ends after them.
        (bool wasEnded, Phase.IsEnded) = (Phase.IsEnded, false);
        _window.Dispose();
        _window = new(_loop, turn, _loop.SeparateLossGradients) { LossScale = _window.LossScale };
        _window.Plan(batches);
        Phase.BatchIndex -= batches.Count;
        for (int i = 0; i < batches.Count && !Phase.IsEnded; i++)
        {
            TBatch? batch = Copy(batches[i]);
            Phase.BatchIndex++;
            _run.ShareBatch(() =>
            {
                bool isSkipped = !Backward(batch, isRepeat: true);
                if (batch is not null)
                    _run.Fire(LoopEvent.BatchEnd, isSkipped);
            });
        }

        Update();
        Phase.IsEnded |= wasEnded;
    }

    private void Update()
    {
        List<BatchScore> scores = BatchScore.Gather(_run.World, _window.Scores);
        _scores.AddRange(scores);
        Phase.Result = new StepResult([.. _scores], Phase.Batch, _hasStepped);
        _run.World.CopyBuffersFromMain(_run.Model);
        if (_run.StopReason is not null || !scores.Exists(score => score.Parts.Count > 0))
            return;
        _window.Complete();
        // Noise that callbacks add to the gradients must be the same on every rank.
        if (_run.World.Size > 1)
            _loop.Reseed(RandomPurpose.Update);

        bool skipsAll = Phase.IsStepSkipped;
        foreach (IOptimizer optimizer in _window.Turn.Optimizers)
        {
            Phase.Optimizer = optimizer;
            _run.Fire(LoopEvent.GradientsReady);
            if (!Phase.IsStepSkipped && _run.StopReason is null)
                Step(optimizer);
            (Phase.Optimizer, Phase.IsStepSkipped) = (null, skipsAll);
        }
    }

    private void Step(IOptimizer optimizer)
    {
        _loop.Stages.Update(_run, optimizer);
        TrainingProgress next = Progress with { Step = Progress.Step + (_hasStepped ? 0 : 1) };
        (Progress, _hasStepped) = (next with { Fraction = _loop.FractionAt(next) }, true);
        Phase.Result = new StepResult([.. _scores], Phase.Batch, stepped: true);
        if (_window.Turn == _turns[^1])
            LogOnce();
        _run.Fire(LoopEvent.UpdateEnd);
    }

    private void LogOnce()
    {
        if (_hasStepped && !_isLogged)
            _run.History.StepLog.Add(Progress.Step, Phase.Result!, _optimizer.Groups[0]);
        _isLogged = _hasStepped;
    }
}
