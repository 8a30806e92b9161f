namespace TrainLoop.Callbacks;

/// <summary>Stops the run after a number of bad values in a row.</summary>
public abstract class PatientStopping(string monitor, int patience) : MonitorCallback(monitor)
{
    /// <summary>The bad values in a row that stop the run.</summary>
    public int Patience { get; } = (int)Require.Positive(patience);

    /// <summary>The bad values since the last good one.</summary>
    public int BadInARow { get; private set; }

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Stopping;

    /// <inheritdoc/>
    public override void Reset()
    {
        base.Reset();
        BadInARow = 0;
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        base.SaveState(state);
        state.Set("bad_in_a_row", BadInARow);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state)
    {
        base.LoadState(state);
        BadInARow = state.GetInt32("bad_in_a_row");
    }

    /// <summary>Counts a value, and stops the run with the complaint when patience has run out.</summary>
    protected void Count(IRunContext run, bool isBad, string complaint)
    {
        BadInARow = isBad ? BadInARow + 1 : 0;
        if (BadInARow >= Patience)
            run.Stop(Invariant($"'{Monitor}' {complaint} in {BadInARow} {(BadInARow == 1 ? "evaluation" : "evaluations in a row")}."));
    }
}
