namespace TrainLoop.TaskGraph;

/// <summary>Creates metric nodes.</summary>
public static class MetricNode
{
    /// <summary>One of the metrics that a loop takes, on the batch that another node gives.</summary>
    /// <param name="batch">A node whose output holds what the metric compares.</param>
    /// <param name="metric">Such as <c>Metric.Accuracy()</c>.</param>
    /// <param name="saveBest">See <see cref="MetricNode{TBatch}.SaveBest"/>.</param>
    public static MetricNode<TBatch> Of<TBatch>(NodeHandle<TBatch> batch, IMetric<TBatch> metric, SaveBest? saveBest = null)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(batch);
        return new(() => batch.Output, metric) { SaveBest = saveBest };
    }

    /// <summary>A number per iteration, which counts as much as the samples behind it.</summary>
    /// <param name="value">Computes the number.</param>
    /// <param name="meter">By default, <see cref="Meters.Mean"/>.</param>
    /// <param name="saveBest">See <see cref="MetricNode{TBatch}.SaveBest"/>.</param>
    public static MetricNode<MeterValue> Of(Func<double> value, IMetric<MeterValue>? meter = null, SaveBest? saveBest = null)
    {
        ArgumentNullException.ThrowIfNull(value);
        MetricNode<MeterValue>? node = null;
        return node = new(() => new(value(), node!.Context.Samples), meter ?? Meters.Mean()) { SaveBest = saveBest };
    }
}

/// <summary>
/// Feeds metrics in every iteration, and starts them afresh with each epoch. An evaluation epoch's values, over all ranks, go
/// into the history as <c>val/name</c>, or <c>val/name/key</c> for a named set.
/// </summary>
public sealed class MetricNode<TBatch> : TaskNode<TBatch>, IMetricNode
    where TBatch : class, IMiniBatch
{
    private readonly Func<TBatch> _batch;
    private readonly OrderedDictionary<string, IMetric<TBatch>> _metrics;
    private Tally<TBatch> _tally;
    private List<string> _files = [];
    private string _folder = "";

    /// <summary>A node with one metric, whose key is the empty text.</summary>
    public MetricNode(Func<TBatch> batch, IMetric<TBatch> metric)
        : this(batch, [KeyValuePair.Create("", metric)])
    {
    }

    /// <summary>A node with a named set of metrics.</summary>
    public MetricNode(Func<TBatch> batch, IEnumerable<KeyValuePair<string, IMetric<TBatch>>> metrics)
    {
        ArgumentNullException.ThrowIfNull(batch);
        (_batch, _metrics) = (batch, new(metrics));
        if (_metrics.Count == 0 || _metrics.ContainsValue(null!))
            throw new ArgumentException("Give a metric node one or more metrics, none of them null.", nameof(metrics));
        _tally = new(_metrics);
    }

    /// <summary>Called with the values by their keys at the end of each epoch, in training too.</summary>
    public Action<IReadOnlyDictionary<string, double>>? OnEpochEnd { get; init; }

    /// <summary>Whether better values are saved, into the run's output folder.</summary>
    public SaveBest? SaveBest { get; init; }

    /// <summary>The values so far in this epoch on this rank, by their keys; none before its first batch.</summary>
    public IReadOnlyDictionary<string, double> Values => _tally.Values();

    /// <summary>With <see cref="SaveBest"/>, the best value so far.</summary>
    public double? Best { get; private set; }

    /// <summary>The checkpoint that has that value.</summary>
    public string? BestPath => _files is not [.., var file] ? null
        // A run's folder may have moved since it was saved.
        : Context.Graph.Runner?.OutputFolder is { } own && File.Exists(Path.Combine(own, file)) ? Path.Combine(own, file)
        : Path.Combine(_folder, file);

    IEnumerable<(string Suffix, bool HigherIsBetter)> IMetricNode.Series => _metrics.Select(metric => (SuffixOf(metric.Key), metric.Value.HigherIsBetter));

    /// <inheritdoc/>
    public override void EpochStart() => _tally = new(_metrics);

    /// <inheritdoc/>
    public override void Update() => _tally.Add(Dated(Forward()), new());

    /// <inheritdoc/>
    public override void EpochEnd()
    {
        OrderedDictionary<string, double> values = _tally.Over(Context.World).Values();
        if (!Context.IsTraining && values.Count > 0)
        {
            TaskRunner runner = Context.Graph.Runner!;
            foreach ((string key, double value) in values)
                Context.Log($"{Context.Task.Prefix}/{runner.Plan.SeriesOf(this, Context.Task)}{SuffixOf(key)}", value);
            if (SaveBest is not null)
                SaveIfBetter(SaveBest.Key ?? _metrics.GetAt(0).Key, values, runner);
        }

        OnEpochEnd?.Invoke(values);
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        _tally.SaveRanks(Context.World, state.Section("running"));
        state.Set("best", Best ?? double.NaN);
        state.Set("folder", _folder);
        state.SetNames(_files);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state, bool strict = true)
    {
        ArgumentNullException.ThrowIfNull(state);
        if (!Mismatch.Check($"The saved state of '{Name}'", ["running", "best", "folder", "files"], state.Names.Select(name => name.Split('/')[0]), strict))
            return;
        _tally = Tally<TBatch>.OfRank(Context.World, state.Section("running"), _metrics) ?? new(_metrics);
        (Best, _folder, _files) = (state.GetDouble("best") is var best && double.IsNaN(best) ? null : best, state.GetString("folder"), [.. state.GetNames()]);
    }

    internal override void Open()
    {
        foreach (IMetric<TBatch> metric in _metrics.Values)
            Devices.MoveCompanion(metric, Context.Graph.Runner!.Events.Device);
    }

    internal override void Check(ExecutableGraph selection, bool training)
    {
        if (SaveBest?.Key is { } key && !_metrics.ContainsKey(key))
            throw new KeyNotFoundException($"SaveBest follows '{key}', and the node's metrics are {Quoted(_metrics.Keys)}.");
        if (SaveBest is not null && !training && Context.Graph.Runner!.Options.OutputFolder is null)
            throw new InvalidOperationException("SaveBest has nowhere to save. Set the run's OutputFolder.");
    }

    /// <inheritdoc/>
    protected override TBatch Compute() => _batch() ?? throw new InvalidOperationException("The metric's batch is null.");

    private static string SuffixOf(string key) => key.Length == 0 ? "" : $"/{key}";

    private TBatch Dated(TBatch batch) =>
        batch is MeterValue value ? (TBatch)(IMiniBatch)(value with { Iteration = Context.Graph.Training.Iterations + Context.Graph.Evaluation.Iterations }) : batch;

    private void SaveIfBetter(string key, OrderedDictionary<string, double> values, TaskRunner runner)
    {
        double value = values[key];
        if (!(Best is { } best ? _metrics[key].HigherIsBetter ? value > best : value < best : !double.IsNaN(value)))
            return;
        string file = $"best-{Uri.EscapeDataString(runner.Plan.SeriesOf(this, Context.Task))}-{Context.Graph.CheckpointName}";
        string[] all = [.. _files.Where(other => other != file), file];
        (Best, _files, _folder) = (value, [.. all.TakeLast(SaveBest!.KeepLast)], runner.OutputFolder!);
        runner.Events.Save(BestPath!, whenSaved: () => Array.ForEach([.. all.SkipLast(SaveBest.KeepLast)], old => File.Delete(Path.Combine(runner.OutputFolder!, old))));
    }
}

internal interface IMetricNode
{
    IEnumerable<(string Suffix, bool HigherIsBetter)> Series { get; }
}
