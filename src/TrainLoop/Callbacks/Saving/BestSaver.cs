using TrainLoop.Utilities;

namespace TrainLoop.Callbacks;

/// <summary>
/// Keeps the files of the best evaluation, or of the best few, and loads the best weights when training is over. Of equal ones,
/// the older stays.
/// </summary>
/// <param name="folder">By default, that of the run's <see cref="Experiment"/>.</param>
/// <param name="monitor">A name in the history.</param>
/// <param name="name">
/// The files' name without ending, which may hold {value} and the placeholders of <see cref="LatestSaver"/>. By default it is
/// <c>best</c>, or gives epoch, step and value if several are kept.
/// </param>
public sealed class BestSaver(string? folder = null, string monitor = "val/loss", string? name = null) : MonitorCallback(monitor)
{
    private readonly SaverFolder _folder = new(nameof(BestSaver), folder);
    private readonly NameTemplate? _template = name is null ? null : new(name, hasValue: true);
    private List<(string Name, double Value)> _kept = [];

    /// <summary>How many files to keep.</summary>
    public int Keep
    {
        get;
        init => field = Require.Positive(value, nameof(Keep)) == 1 || _template is null || _template.Has("step") || _template.Has("epoch") ? value
            : throw new ArgumentException("The files to keep would all have the same name. Put {step} or {epoch} in the name.", nameof(Keep));
    } = 1;

    /// <summary>Whether to leave out the optimizer and the rest of the run.</summary>
    public bool WeightsOnly { get; init; }

    /// <summary>Whether the best weights are loaded before the test and the run's end.</summary>
    public bool LoadBestAtEnd { get; init; } = true;

    /// <summary>Where to say that a better model is being saved; by default, nowhere.</summary>
    public TextWriter? Messages { get; init; }

    /// <summary>The files, best first.</summary>
    public IReadOnlyList<string> Paths => [.. _kept.Select(file => _folder.PathOf(file.Name))];

    /// <summary>The best file; null until there is one.</summary>
    public string? BestPath => Paths is [var best, ..] ? best : null;

    /// <inheritdoc/>
    public override int Order => CallbackOrder.Checkpoint;

    internal static string RankedName(string monitor) => $"epoch={{epoch}}-step={{step}}-{Names.Sanitize(monitor)}={{value}}";

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run) => _folder.Open(run);

    /// <inheritdoc/>
    public override void OnTrainingOver(IRunContext run)
    {
        try
        {
            if (LoadBestAtEnd && BestPath is { } path)
                run.Load(path, weightsOnly: true);
        }
        catch (FileNotFoundException)
        {
            // A run that branched from another has its best value, but not its file.
            Warn($"The best weights are not at {BestPath}, so the last ones stay.");
        }
    }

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
        string file = (_template ?? new(Keep == 1 ? "best" : RankedName(Monitor), hasValue: true)).Fill(run, value);
        int rank = _kept.TakeWhile(other => !IsBetter(value, other.Value)).Count();
        if (double.IsNaN(value) || rank >= Keep || _kept.Take(rank).Any(better => better.Name == file))
            return;
        _kept.RemoveAll(worse => worse.Name == file);
        _kept.Insert(rank, (file, value));
        _folder.Save(run, file, WeightsOnly, _kept.Skip(Keep).Select(other => other.Name));
        _kept = [.. _kept.Take(Keep)];
        if (isBest && run.IsMainRank)
            Messages?.WriteLine(Printable(Invariant($"{Monitor} has improved to {value:G6}; saving {BestPath}")));
    }
}
