namespace TrainLoop;

/// <summary>When a training run evaluates, and what.</summary>
internal sealed class RunEvaluations<TBatch>(TrainLoop<TBatch> loop)
    where TBatch : class, IMiniBatch
{
    private TrainingProgress Progress => loop.Model.Progress;

    private bool IsOn => loop.EvaluateEvery != Every.Never && (loop.Validation is not null || loop.EvaluateTrainingSet);

    private bool HasNewSteps => Progress.Step != Progress.ValidatedStep;

    public bool IsDueAfterStep() => IsOn && HasNewSteps && loop.EvaluateEvery.IsDue(ScheduleUnit.Step, Progress.Step);

    public bool IsDueAfterEpoch(bool isLast) => IsOn && (loop.EvaluateEvery.Unit == ScheduleUnit.Step
        ? isLast && HasNewSteps
        : isLast || loop.EvaluateEvery.IsDue(ScheduleUnit.Epoch, Progress.Epoch + 1));

    /// <returns>Whether every batch was evaluated.</returns>
    public bool Validate()
    {
        if (loop.EvaluateTrainingSet)
            loop.History.Record(Splits.TrainEvalPrefix, loop.Context.OnDemand.EvaluateLoss(loop.LoopFor(Split.Train), Split.Train));
        bool isWhole = loop.Validation is null || Evaluate(Phase.Validation, Split.Validation);
        loop.Model.Progress = Progress with { ValidatedStep = Progress.Step };
        return isWhole;
    }

    public void Test()
    {
        if (loop.Test is null || loop.EvaluateEvery == Every.Never || (loop.Memory.TestedAt == Progress.Iteration && !loop.SkipTraining))
            return;
        Evaluate(Phase.Test, Split.Test);
        loop.Memory.TestedAt = Progress.Iteration;
    }

    private bool Evaluate(Phase phase, Split split)
    {
        EvalLoop<TBatch> evaluator = loop.LoopFor(split);
        var evaluation = new Evaluation<TBatch>(loop.Context, evaluator, phase, split)
        {
            Losses = loop.EvaluateLosses ? loop.EvaluationLosses.ReplacedBy(evaluator.Metrics) : LossSet<TBatch>.None,
            CancellationToken = phase == Phase.Test || loop.SkipTraining ? loop.Context.CancellationToken : default,
        };
        evaluation.Run();
        return !evaluation.IsCutShort;
    }
}
