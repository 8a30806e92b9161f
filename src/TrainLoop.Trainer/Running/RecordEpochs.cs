namespace TrainLoop.Trainer;

/// <summary>Adds to each epoch's history the learning rate, and the metrics of the sets that are not the loop's own validation.</summary>
internal sealed class RecordEpochs(EvalLoop<SupervisedBatch>? training, IReadOnlyList<(string Name, EvalLoop<SupervisedBatch> Loop)> others) : Callback
{
    public override int Order => CallbackOrder.Metrics;

    public override void OnStepsDone(IRunContext run)
    {
        run.Log(RunReport.RateName, run.Optimizer.Groups[0].LearningRate);
        if (training is not null)
            Record(run, Split.Train.Prefix(), training);
    }

    public override void OnEpochEnd(IRunContext run)
    {
        foreach ((string name, EvalLoop<SupervisedBatch> loop) in others)
            Record(run, name, loop);
    }

    private static void Record(IRunContext run, string prefix, EvalLoop<SupervisedBatch> loop)
    {
        foreach ((string key, double value) in loop.Run())
            run.Log($"{prefix}/{key}", value);
    }
}
