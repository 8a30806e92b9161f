using TorchSharp.Modules;

namespace TrainLoop.Callbacks;

/// <summary>A parameter's gradient in one step.</summary>
/// <param name="Step">The updates before this one.</param>
/// <param name="Mean">The mean of all elements.</param>
/// <param name="StandardDeviation">Their population standard deviation.</param>
/// <param name="ZeroShare">The share that is exactly 0.</param>
/// <param name="IsMissing">Whether the parameter had no gradient, being frozen or unused. The numbers are then NaN.</param>
public sealed record GradientRecord(long Step, double Mean, double StandardDeviation, double ZeroShare, bool IsMissing);

/// <summary>
/// Records statistics of each parameter's gradient before any clipping. It also raises a <see cref="Histogram"/> for
/// <c>gradients/name</c> and <c>weights/name</c>, which loggers and trackers take.
/// </summary>
/// <param name="everySteps">Looks at each n-th step, from the first on.</param>
public sealed class GradientStats(int everySteps = 1) : Callback, IStatefulCallback, INeedsTrainingRun
{
    private readonly long _everySteps = Require.Positive(everySteps);
    private readonly NamedRecords<GradientRecord> _records = new(
        record => [record.Step, record.Mean, record.StandardDeviation, record.ZeroShare, record.IsMissing ? 1 : 0],
        row => new((long)row[0], row[1], row[2], row[3], row[4] != 0));

    // With several optimizers, the run's count advances after the first.
    private long _step;

    /// <summary>The layers whose parameters to look at; by default, the whole model.</summary>
    public IReadOnlyList<nn.Module>? Layers { get; init; }

    /// <summary>Whether to raise histograms.</summary>
    public bool Histograms { get; init; } = true;

    /// <summary>The number of bins, which span the finite values.</summary>
    public int Bins { get; init => field = (int)Require.Positive(value, nameof(Bins)); } = 40;

    /// <summary>The records by the parameter's name.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<GradientRecord>> Records => _records.ByName;

    /// <summary>Before the callbacks that change gradients.</summary>
    public override int Order => (CallbackOrder.ModelInit + CallbackOrder.Loss) / 2;

    /// <inheritdoc/>
    public override RunOn RunOn => RunOn.MainRank;

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        HashSet<nint> known = Identities(run.Model.parameters());
        if (Layers?.FirstOrDefault(layer => !known.Overlaps(Identities(layer.parameters()))) is { } stray)
            throw new InvalidOperationException($"{Name} has a {NameOf(stray.GetType())} among its Layers that holds none of the model's parameters. Give layers of the model that have some.");
    }

    /// <inheritdoc/>
    public override void OnStepStart(IRunContext run) => _step = run.Progress.Step;

    /// <inheritdoc/>
    public override void OnGradientsReady(IRunContext run)
    {
        if (_step % _everySteps != 0)
            return;
        // Another optimizer's parameters have their turn in its own event.
        HashSet<nint> wanted = Identities(run.Optimizer.Groups.SelectMany(group => group.Parameters));
        if (Layers is not null)
            wanted.IntersectWith(Identities(Layers.SelectMany(layer => layer.parameters())));
        foreach ((string name, Parameter parameter) in run.Model.DistinctParameters().Where(entry => wanted.Contains(entry.Parameter.Identity())))
        {
            using DisposeScope scope = NewDisposeScope();
            Spread? gradient = parameter.grad is { } found ? new Spread(found) : null;
            _records.Add(name, gradient is { } spread
                ? new(_step, spread.Mean, spread.StandardDeviation(ofSample: false), spread.Share(values => values.EqualTo(0)), IsMissing: false)
                : new(_step, double.NaN, double.NaN, double.NaN, IsMissing: true));
            if (!Histograms)
                continue;
            foreach (Histogram histogram in new[] { gradient?.ToHistogram($"gradients/{name}", Bins), new Spread(parameter).ToHistogram($"weights/{name}", Bins) }.OfType<Histogram>())
                run.Raise(histogram);
        }
    }

    /// <inheritdoc/>
    public void Reset() => _records.Clear();

    /// <inheritdoc/>
    public void SaveState(StateBag state) => _records.SaveState(state);

    /// <inheritdoc/>
    public void LoadState(StateBag state) => _records.LoadState(state);

    private static HashSet<nint> Identities(IEnumerable<Tensor> parameters) => [.. parameters.Select(parameter => parameter.Identity())];
}
