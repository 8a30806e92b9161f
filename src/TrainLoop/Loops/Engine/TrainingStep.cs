namespace TrainLoop;

/// <summary>One optimizer update, from its first batch to its end event.</summary>
internal sealed class TrainingStep<TBatch>(TrainLoop<TBatch> loop, LossSet<TBatch> losses)
    where TBatch : class, IMiniBatch
{
    private readonly RunContext<TBatch> _run = loop.Context;
    private readonly IOptimizer _optimizer = loop.Model.Optimizer;
    private readonly AccumulationWindow<TBatch> _window = new(losses);
    private readonly List<BatchScore> _scores = [];

    /// <summary>The batches that have been started.</summary>
    public int Batches { get; private set; }

    private PhaseState<TBatch> Phase => _run.Current;

    private TrainingProgress Progress { get => loop.Model.Progress; set => loop.Model.Progress = value; }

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
        if (batches.Count > 1)
            batches.ForEach(batch => _window.Plan(batch.Batch));
        Start();
        for (int i = 0; i < batches.Count && !Phase.IsEnded; i++)
        {
            // Earlier batches free their activations at once. The last stays, for the callbacks at the step's end.
            using DisposeScope? own = i < batches.Count - 1 ? NewDisposeScope() : null;
            batches[i].MoveInto(own ?? stepScope);
            Phase.BatchIndex = Progress.IterationInEpoch;
            Accumulate(batches[i].Batch, countsInEpoch: true);
            if (Phase.IsEnded)
                own?.MoveToOuter(own.DisposablesView);
        }

        Finish();
    }

    public void Start()
    {
        if (loop.Model.Schedule is { } schedule)
        {
            (long time, long? length) = schedule.Unit == ScheduleUnit.Step ? (Progress.Step, _run.Config.TotalSteps) : (Progress.Epoch, _run.Config.TotalEpochs);
            foreach ((int index, ParameterGroup group) in _optimizer.Groups.Index())
                schedule.Apply(group, new SchedulePoint(group.BaseLearningRate, time, length, index));
        }

        (Phase.IsStepSkipped, Phase.BatchIndex) = (false, Progress.IterationInEpoch);
        _run.Fire(LoopEvent.StepStart);
        _window.LossScale = _run.LossScale;
    }

    public void Accumulate(TBatch batch, bool countsInEpoch)
    {
        Batches++;
        BatchScore score = _run.Score(batch, losses);
        bool hasLoss = score.Terms.Count > 0;
        if (hasLoss && !Phase.SkipsRestOfBatch)
            _run.Fire(LoopEvent.BackwardStart);

        bool isSkipped = Phase.SkipsRestOfBatch;
        Rescale(_window.Settle(isSkipped ? null : score));
        if (!isSkipped)
        {
            if (hasLoss)
            {
                _window.Backward(score, _run, loop.Stages);
                _run.Fire(LoopEvent.BackwardEnd);
            }

            Phase.Tally!.Add(Phase.Batch!, score);
            _scores.Add(score);
        }

        Progress = Progress with { Iteration = Progress.Iteration + 1, IterationInEpoch = Progress.IterationInEpoch + (countsInEpoch ? 1 : 0) };
        _run.Fire(LoopEvent.BatchEnd, isSkipped);
    }

    public StepResult Finish()
    {
        BatchScore[] scores = [.. _scores];
        bool steps = false;
        Phase.Result = new StepResult(scores, Phase.Batch);
        if (_window.HasGradients && _run.StopReason is null)
        {
            Rescale(_window.SettleRest() / _window.LossScale);
            _run.Fire(LoopEvent.GradientsReady);
            steps = !Phase.IsStepSkipped && _run.StopReason is null;
        }

        if (steps)
        {
            loop.Stages.Update(_run, _optimizer);
            Progress = WithFraction(Progress with { Step = Progress.Step + 1 });
            Phase.Result = new StepResult(scores, Phase.Batch, stepped: true);
            _run.History.StepLog.Add(Progress.Step, Phase.Result, _optimizer.Groups[0]);
            _run.Fire(LoopEvent.UpdateEnd);
        }

        StepResult result = Phase.Result;
        _run.Fire(LoopEvent.StepEnd, isCutShort: !steps);
        loop.Stages.ClearGradients(_run, _optimizer);
        Phase.ForgetBatch();
        return result;
    }

    private TrainingProgress WithFraction(TrainingProgress progress) => progress with { Fraction = loop.FractionAt(progress) };

    private void Rescale(double factor)
    {
        if (factor == 1)
            return;
        using IDisposable noGradients = no_grad();
        foreach (Tensor gradient in _optimizer.Gradients())
            gradient.TimesInPlace(factor);
    }
}
