namespace TrainLoop.Callbacks;

/// <summary>
/// Stops the run when a loss is NaN or infinite. In training it looks before the backward pass, so the weights stay clean.
/// Loops have one by default.
/// </summary>
/// <param name="watch">Names in the history that must stay finite too; they are looked at after each evaluation and epoch.</param>
public sealed class TerminateOnNaN(params string[] watch) : Callback
{
    /// <inheritdoc/>
    public override int Order => CallbackOrder.Stopping;

    /// <inheritdoc/>
    public override void OnBackwardStart(IRunContext run, IMiniBatch batch)
    {
        StepResult result = run.Result;
        if (double.IsFinite(result.Loss))
            return;
        string parts = Quoted(result.Losses.Where(part => !double.IsFinite(part.Value.Weight * part.Value.Raw)).Select(part => part.Key));
        run.Stop(Invariant($"The training loss is {result.Loss} (from {parts}) in batch {run.BatchIndex} of epoch {run.Epoch}. Check that batch's data, or lower the learning rate."));
    }

    /// <inheritdoc/>
    public override void OnEvalEnd(IRunContext run)
    {
        if (run.Phase == Phase.Predict)
            return;
        if (run.RunningMeans.TryGetValue("loss", out double loss) && !double.IsFinite(loss))
            run.Stop(Invariant($"The {(run.Phase == Phase.Test ? "test" : "validation")} loss is {loss} in epoch {run.Epoch}. Check that data, or lower the learning rate."));
        Watch(run, watch.Where(run.History.Contains));
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => Watch(run, watch.Where(run.History.Contains));

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (run.Outcome == RunOutcome.Completed && watch.FirstOrDefault(name => !run.History.Contains(name)) is { } unknown)
            Warn($"TerminateOnNaN watched '{unknown}', which was never recorded. The history has: {Quoted(run.History.Names)}.");
    }

    private static void Watch(IRunContext run, IEnumerable<string> names)
    {
        if (names.FirstOrDefault(name => !double.IsFinite(run.History.Latest(name))) is { } name)
            run.Stop(Invariant($"'{name}' is {run.History.Latest(name)} in epoch {run.Epoch}."));
    }
}
