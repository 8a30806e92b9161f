using Microsoft.Extensions.Logging;

namespace TrainLoop.Callbacks;

/// <summary>
/// Writes a run's start, values and end to an <see cref="ILogger"/>. The library's warnings about that run go there too, in
/// place of standard error.
/// </summary>
public sealed partial class RunLogger(ILogger logger) : Callback, IHearsWarnings
{
    private readonly ILogger _logger = logger ?? throw new ArgumentNullException(nameof(logger));
    private readonly HistoryCursor _cursor = new();

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        _cursor.SkipAll(run.History);
        Started(run.Progress.Step, run.Config.TotalSteps, run.Config.BatchSize, run.Config.Device, run.Config.Ranks);
    }

    /// <inheritdoc/>
    public override void OnEvalRunStart(IRunContext run) => _cursor.SkipAll(run.History);

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run) => WriteValues(run);

    /// <inheritdoc/>
    public override void OnEvalEnd(IRunContext run)
    {
        if (run.Phase == Phase.Test || run.Progress.IterationInEpoch < run.Config.BatchesPerEpoch)
            WriteValues(run);
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        WriteValues(run);
        if (run.Failure is { } failure)
            Failed(failure, run.Progress.Step);
        else if (run.StopReason is { } reason)
            Stopped(run.Progress.Step, reason);
        else
            Ended(run.Outcome, run.Progress.Step);
    }

    /// <inheritdoc/>
    public override void OnEvalRunEnd(IRunContext run) => OnTrainEnd(run);

    void IHearsWarnings.Hear(string warning) => Warned(warning);

    private void WriteValues(IRunContext run)
    {
        OrderedDictionary<string, double> values = _cursor.TakeLatest(run.History);
        if (values.Count == 0 || !_logger.IsEnabled(LogLevel.Information))
            return;
        // The names are the run's own, so no fixed template could make each value a field.
        var entry = new Fields(Invariant($"Epoch {run.Epoch + 1}, step {run.Progress.Step}: {Display.Values(values)}"))
        {
            new("Epoch", run.Epoch + 1),
            new("Step", run.Progress.Step),
        };
        entry.AddRange(values.Select(value => new KeyValuePair<string, object?>(value.Key, value.Value)));
        _logger.Log(LogLevel.Information, new EventId(2, "Values"), entry, null, (fields, _) => fields.ToString());
    }

    [LoggerMessage(1, LogLevel.Information, "Training from step {Step} to {TotalSteps}, with batches of {BatchSize} on {Device} and {Ranks} rank(s)")]
    private partial void Started(long step, long? totalSteps, int batchSize, string device, int ranks);

    [LoggerMessage(3, LogLevel.Information, "The run is {Outcome} at step {Step}")]
    private partial void Ended(RunOutcome? outcome, long step);

    [LoggerMessage(4, LogLevel.Information, "The run was stopped at step {Step}: {Reason}")]
    private partial void Stopped(long step, string reason);

    [LoggerMessage(5, LogLevel.Error, "The run failed at step {Step}")]
    private partial void Failed(Exception failure, long step);

    [LoggerMessage(6, LogLevel.Warning, "{Warning}")]
    private partial void Warned(string warning);

    private sealed class Fields(string message) : List<KeyValuePair<string, object?>>
    {
        public override string ToString() => message;
    }
}
