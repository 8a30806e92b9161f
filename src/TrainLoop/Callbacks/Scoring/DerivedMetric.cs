namespace TrainLoop.Callbacks;

/// <summary>Records a new series, computed from others, at the end of each epoch or of the run.</summary>
public sealed class DerivedMetric : Callback, INeedsTrainingRun
{
    private readonly string _name;
    private readonly string[] _sources = [];
    private readonly Func<History, double> _compute;
    private bool _hasWarned;

    /// <summary>A series from the whole history, such as the best value so far.</summary>
    /// <param name="name">The new series.</param>
    /// <param name="compute">Gives its next value.</param>
    public DerivedMetric(string name, Func<History, double> compute)
    {
        ArgumentException.ThrowIfNullOrWhiteSpace(name);
        ArgumentNullException.ThrowIfNull(compute);
        (_name, _compute) = (name, compute);
    }

    /// <summary>A series from the latest values of others. An epoch in which one of them has no value is left out.</summary>
    /// <param name="name">The new series.</param>
    /// <param name="sources">The names of the others.</param>
    /// <param name="compute">Takes their values, in that order.</param>
    public DerivedMetric(string name, IReadOnlyList<string> sources, Func<double[], double> compute)
        : this(name, _ => double.NaN)
    {
        ArgumentNullException.ThrowIfNull(compute);
        _sources = sources is { Count: > 0 } && !sources.Contains(name) ? [.. sources]
            : throw new ArgumentException($"'{name}' needs other series to be computed from. Name at least one, and not itself.", nameof(sources));
        _compute = history => compute([.. _sources.Select(history.Latest)]);
    }

    /// <summary>Whether to record a single value, when the run has completed or stopped.</summary>
    public bool OnlyAtEnd { get; init; }

    /// <summary>After the callbacks that record values, and before those that read them.</summary>
    public override int Order => CallbackOrder.Metrics + 100;

    /// <summary>Records a series under a second name.</summary>
    public static DerivedMetric Rename(string source, string name) => new(name, [source], values => values[0]);

    /// <inheritdoc/>
    public override void OnTrainStart(IRunContext run)
    {
        _hasWarned = false;
        if (run.Directions.ContainsKey(_name))
            throw new InvalidOperationException($"{Name} would record '{_name}', which the loop records already. Give it another name.");
    }

    /// <inheritdoc/>
    public override void OnEpochEnd(IRunContext run)
    {
        if (OnlyAtEnd || run.IsCutByStop())
            return;
        if (Array.TrueForAll(_sources, source => run.History.Entries.LastOrDefault(entry => entry.Name == source) is { Name: not null } last && last.Epoch == run.Epoch))
            run.Log(_name, _compute(run.History));
        else if (!_hasWarned && (_hasWarned = Missing(run) is { } source && !run.Directions.ContainsKey(source)))
            Warn($"{Name} reads '{Missing(run)}', which has not been recorded yet.");
    }

    /// <inheritdoc/>
    public override void OnTrainEnd(IRunContext run)
    {
        if (run.Outcome == RunOutcome.Completed && Missing(run) is { } source)
            throw new KeyNotFoundException($"{Name} reads '{source}', but the history has only {Quoted(run.History.Names)}. Correct the name.");
        if (OnlyAtEnd && run.HasFinished() && Missing(run) is null)
            run.Log(_name, _compute(run.History));
    }

    private string? Missing(IRunContext run) => Array.Find(_sources, source => !run.History.Contains(source));
}
