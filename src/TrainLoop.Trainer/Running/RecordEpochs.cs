namespace TrainLoop.Trainer;

/// <summary>Adds to each epoch's history the learning rate, and the metrics of the sets that are not the loop's own validation.</summary>
internal sealed class RecordEpochs(EvalLoop<SupervisedBatch>? training, IReadOnlyList<(string Name, EvalLoop<SupervisedBatch> Loop)> others) : Callback
{
    public override int Order => CallbackOrder.Metrics;

    public override void OnStepsDone(IRunContext run)
    {
        run.Log(RunReport.RateName, run.Optimizer.Groups[0].LearningRate);
        if (training is not null)
            Record(run, Split.Train, Split.Train.Prefix(), training);
    }

    public override void OnEpochEnd(IRunContext run)
    {
        foreach ((string name, EvalLoop<SupervisedBatch> loop) in others)
            Record(run, Split.Test, name, loop);
    }

    // Inside the run's own context, so that its callbacks hear every set.
    private static void Record(IRunContext run, Split split, string prefix, EvalLoop<SupervisedBatch> loop)
    {
        loop.Place();
        new Evaluation<SupervisedBatch>((RunContext<SupervisedBatch>)run, loop, Phase.Test, split) { Prefix = prefix }.Run();
    }
}
