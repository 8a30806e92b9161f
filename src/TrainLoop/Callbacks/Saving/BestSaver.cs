namespace TrainLoop.Callbacks;

/// <summary>Saves the run to one file whenever a value improves, and loads those weights when training is over.</summary>
/// <param name="folder">By default, that of the run's <see cref="Experiment"/>.</param>
/// <param name="monitor">A name in the history.</param>
/// <param name="name">The file's name, without its ending.</param>
public sealed class BestSaver(string? folder = null, string monitor = "val/loss", string name = "best") : MonitorCallback(monitor)
{
    private readonly SaverFolder _folder = new(nameof(BestSaver), folder);
    private readonly string _name = OutputPaths.PlainName(name, nameof(name));

    /// <summary>Whether to leave out the optimizer and the rest of the run.</summary>
    public bool WeightsOnly { get; init; }

    /// <summary>Whether the best weights are loaded before the test and the run's end.</summary>
    public bool LoadBestAtEnd { get; init; } = true;

    /// <summary>Where to say that a better model is being saved; by default, nowhere.</summary>
    public TextWriter? Messages { get; init; }

    /// <summary>The file; null until there is a best value.</summary>
    public string? BestPath => Best is null ? null : _folder.PathOf(_name);

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Checkpoint;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => _folder.Open(run);

    /// <inheritdoc/>
    protected override void OnValue(IRunContext run, double value, bool isBest)
    {
        if (!isBest)
            return;
        _folder.Save(run, _name, WeightsOnly);
        (run.IsMainRank ? Messages : null)?.WriteLine(Printable(Invariant($"{Monitor} has improved to {value:G6}; saving {BestPath}")));
    }

    /// <inheritdoc/>
    public override void OnTrainingOver(IRunContext run)
    {
        try
        {
            if (LoadBestAtEnd && BestPath is { } path)
                run.Load(path, new LoadOptions { WeightsOnly = true });
        }
        catch (FileNotFoundException)
        {
            // A run that branched from another has its best value, but not its file.
            Warn($"The best weights are not at {BestPath}, so the last ones stay.");
        }
    }
}
