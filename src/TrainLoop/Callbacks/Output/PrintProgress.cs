namespace TrainLoop.Callbacks;

/// <summary>Writes a line when a run starts and ends, and when each epoch starts.</summary>
/// <param name="writer">Where to write; by default, standard output.</param>
public sealed class PrintProgress(TextWriter? writer = null) : Callback
{
    /// <inheritdoc/>
    public override int Order => CallbackOrder.Logging + 1;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.LocalMainRank;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => Write(run, "Training started");

    /// <inheritdoc/>
    public override void OnEpochStart(IRunContext run) => Write(run, $"Starting {Display.Epoch(run.Epoch, run.Config.TotalEpochs)}");

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run) => Write(run, $"Training {Display.Ending(run)}");

    /// <inheritdoc/>
    public override void OnEvalRunStart(IRunContext run) => Write(run, "Evaluation started");

    /// <inheritdoc/>
    public override void OnEvalRunEnd(IRunContext run) => Write(run, $"Evaluation {Display.Ending(run)}");

    private void Write(IRunContext run, string line)
    {
        if (!run.IsQuiet)
            (writer ?? Console.Out).WriteLine(Printable(line));
    }
}
