using TorchSharp.Modules;

namespace TrainLoop.Callbacks;

/// <summary>
/// Stops the run when a loss is NaN or infinite. In training it looks before the backward pass, so the weights stay clean.
/// It warns of such a stop, and of batch-norm statistics that are not finite. Loops have one by default.
/// </summary>
/// <param name="watch">Names in the history that must stay finite too; they are looked at after each evaluation and epoch.</param>
public sealed class TerminateOnNaN(params string[] watch) : Callback
{
    private string? _reason;
    private bool _hasWarnedOfStatistics;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Stopping;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => (_reason, _hasWarnedOfStatistics) = (null, false);

    /// <inheritdoc/>
    public override void OnBackwardStart(IRunContext run, IMiniBatch batch)
    {
        StepResult result = run.Result;
        if (double.IsFinite(result.Loss))
            return;
        string parts = Quoted(result.Losses.Where(part => !double.IsFinite(part.Value.Weight * part.Value.Raw)).Select(part => part.Key));
        Stop(run, Invariant($"The training loss is {result.Loss} (from {parts}) in batch {run.BatchIndex + 1} of {EpochOf(run)}. Check that batch's data, or lower the learning rate."));
    }

    /// <inheritdoc/>
    public override void OnStepsDone(IRunContext run)
    {
        // Training never reads these, and TorchSharp, unlike PyTorch, takes the variance of a single sample. Rank 0's are the ones that are kept.
        if (_hasWarnedOfStatistics || run.StopReason is not null || !run.IsMainRank)
            return;
        using DisposeScope scope = NewDisposeScope();
        if (run.Model.Tree().FirstOrDefault(layer => layer.Module is BatchNorm { running_var: { IsInvalid: false } variance } && !variance.isfinite().all().IsTrue()).Name is not { } name)
            return;
        _hasWarnedOfStatistics = true;
        Warn($"The variance that the batch norm '{name}' keeps is not finite after {EpochOf(run)}, so the model cannot be evaluated. A batch of one sample does that: set DropLast, or another BatchSize.");
    }

    /// <inheritdoc/>
    public override void OnEvalEnd(IRunContext run)
    {
        if (run.Phase == Phase.Predict)
            return;
        if (run.RunningMeans.TryGetValue("loss", out double loss) && !double.IsFinite(loss))
            Stop(run, Invariant($"The {(run.Phase == Phase.Test ? "test" : "validation")} loss is {loss} in {EpochOf(run)}. Check that data, or lower the learning rate."));
        Watch(run, watch.Where(run.History.Contains));
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => Watch(run, watch.Where(run.History.Contains));

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        // A program that does not look at the outcome would otherwise end as if it had trained.
        if (_reason is not null && !run.Config.IsTrial)
            Warn($"The run was stopped. {_reason}");
        if (run.Outcome == RunOutcome.Completed && watch.FirstOrDefault(name => !run.History.Contains(name)) is { } unknown)
            Warn($"TerminateOnNaN watched '{unknown}', which was never recorded. The history has: {Quoted(run.History.Names)}.");
    }

    private static string EpochOf(IRunContext run) => Display.Epoch(run.Epoch, null);

    private void Stop(IRunContext run, string reason)
    {
        _reason ??= reason;
        run.Stop(reason);
    }

    private void Watch(IRunContext run, IEnumerable<string> names)
    {
        if (names.FirstOrDefault(name => !double.IsFinite(run.History.Latest(name))) is { } name)
            Stop(run, Invariant($"'{name}' is {run.History.Latest(name)} in {EpochOf(run)}."));
    }
}
