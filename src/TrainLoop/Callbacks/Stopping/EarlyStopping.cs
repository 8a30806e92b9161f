namespace TrainLoop.Callbacks;

/// <summary>Stops the run when a value has stopped improving, and puts the best weights back when training is over.</summary>
/// <param name="monitor">A name in the history.</param>
/// <param name="patience">The evaluations in a row without improvement that stop the run.</param>
public sealed class EarlyStopping(string monitor = "val/loss", int patience = 1) : PatientStopping(monitor, patience)
{
    private StateBag? _bestWeights;

    /// <summary>Whether a copy of the best weights is kept in memory and in checkpoints, and put back before the test.</summary>
    public bool RestoreBestWeights { get; init; } = true;

    /// <inheritdoc/>
    public override void Reset()
    {
        base.Reset();
        Keep(null);
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        base.SaveState(state);
        _bestWeights?.CopyTo(state.Section("weights"));
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state)
    {
        base.LoadState(state);
        Keep(state.Section("weights").Names.Count > 0 ? state.Section("weights").CopyTo : null);
    }

    /// <inheritdoc/>
    protected override void OnValue(IRunContext run, double value, bool isBest)
    {
        if (isBest && RestoreBestWeights)
            Keep(run.Model.SaveWeights);
        Count(run, !isBest, Best is { } best ? Invariant($"has not improved on {best.Value:G6}") : "has been NaN");
    }

    /// <inheritdoc/>
    public override void OnTrainingOver(IRunContext run)
    {
        if (RestoreBestWeights && _bestWeights is not null)
            run.Model.LoadWeights(_bestWeights);
    }

    private void Keep(Action<StateBag>? fill)
    {
        _bestWeights?.Dispose();
        _bestWeights = fill is null ? null : new StateBag();
        fill?.Invoke(_bestWeights!);
    }
}
