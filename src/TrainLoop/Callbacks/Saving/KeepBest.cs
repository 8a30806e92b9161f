using TrainLoop.Utilities;

namespace TrainLoop.Callbacks;

/// <summary>Keeps the files of the best few evaluations, named by epoch, step and value. Of equal ones, the older stays.</summary>
/// <param name="folder">By default, that of the run's <see cref="Experiment"/>.</param>
/// <param name="monitor">A name in the history.</param>
/// <param name="count">How many files to keep.</param>
public sealed class KeepBest(string? folder = null, string monitor = "val/loss", int count = 2) : MonitorCallback(monitor)
{
    private readonly SaverFolder _folder = new(nameof(KeepBest), folder);
    private readonly long _count = Require.Positive(count);
    private List<(string Name, double Value)> _kept = [];

    /// <summary>Whether to leave out the optimizer and the rest of the run.</summary>
    public bool WeightsOnly { get; init; }

    /// <summary>The files, best first.</summary>
    public IReadOnlyList<string> Paths => [.. _kept.Select(file => _folder.PathOf(file.Name))];

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Checkpoint;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => _folder.Open(run);

    /// <inheritdoc/>
    public override void Reset()
    {
        base.Reset();
        _kept = [];
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        base.SaveState(state);
        state.SetNames(_kept.Select(file => file.Name));
        state.SetDoubles("values", [.. _kept.Select(file => file.Value)]);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state)
    {
        base.LoadState(state);
        _kept = [.. state.GetNames().Zip(state.GetDoubles("values"))];
    }

    /// <inheritdoc/>
    protected override void OnValue(IRunContext run, double value, bool isBest)
    {
        int rank = _kept.TakeWhile(file => !IsBetter(value, file.Value)).Count();
        string name = Invariant($"epoch={run.Epoch}-step={run.Progress.Step}-{Names.Sanitize(Monitor)}={value:G6}");
        if (double.IsNaN(value) || rank >= _count || _kept.Exists(file => file.Name == name))
            return;
        _kept.Insert(rank, (name, value));
        _folder.Save(run, name, WeightsOnly, _kept.Skip((int)_count).Select(file => file.Name));
        _kept = [.. _kept.Take((int)_count)];
    }
}
