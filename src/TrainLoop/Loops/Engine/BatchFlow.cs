namespace TrainLoop;

/// <summary>The way of a batch from its start to its loss, which is the same in every phase.</summary>
internal static class BatchFlow
{
    public const string RegularizerName = "regularizer_loss";

    /// <summary>Callbacks may skip the rest at any event. The batch itself is then <c>run.Current.Batch</c>.</summary>
    public static BatchScore Score<TBatch>(this RunContext<TBatch> run, TBatch batch, LossSet<TBatch> losses)
        where TBatch : class, IMiniBatch
    {
        PhaseState<TBatch> phase = run.Current;
        var score = new BatchScore();
        batch.MoveTo(run.Device);
        (phase.Batch, phase.Score, phase.Result, phase.IsBatchSkipped) = (batch, score, new StepResult([score], batch), false);
        run.Fire(phase.Phase == Phase.Train ? LoopEvent.BatchStart : LoopEvent.EvalBatchStart);
        if (phase.SkipsRestOfBatch)
            return score;

        batch = phase.Batch;
        Tensor? regularizer = run.RunModel(batch);
        score.Samples = batch.Count;
        run.Fire(LoopEvent.ForwardEnd);
        if (!phase.SkipsRestOfBatch && losses.Count > 0)
        {
            losses.Compute(run, batch, score, phase.Audience.LossAdjusters);
            if (phase.Phase == Phase.Train && regularizer is not null)
                run.AddLoss(RegularizerName, regularizer, run.RegularizerWeight);
            run.Fire(LoopEvent.LossEnd);
        }

        score.IsOpen = false;
        return score;
    }

    /// <returns>The model's penalty.</returns>
    public static Tensor? RunModel<TBatch>(this RunContext<TBatch> run, TBatch batch)
        where TBatch : class, IMiniBatch => RunModel(run, batch, run.Current.Audience.ForwardAdjusters);

    private static Tensor? RunModel<TBatch>(RunContext<TBatch> run, TBatch batch, IAdjustsForward<TBatch>[] adjusters)
        where TBatch : class, IMiniBatch
    {
        if (adjusters.Length == 0)
            return run.Module.Run(batch);
        Tensor? penalty = null;
        adjusters[^1].AdjustForward(run, batch, () => penalty = RunModel(run, batch, adjusters[..^1]));
        return penalty;
    }
}
