namespace TrainLoop;

/// <summary>The running totals of a phase's losses and metrics.</summary>
internal sealed class Tally<TBatch>(IEnumerable<KeyValuePair<string, IMetric<TBatch>>> metrics)
    where TBatch : class, IMiniBatch
{
    private readonly LossTotals _losses = new();
    private readonly (string Name, IDatasetMetric<TBatch> Total)[] _metrics = [.. metrics.Select(metric => (metric.Key, metric.Value.Start()))];
    private readonly IEnumerable<KeyValuePair<string, IMetric<TBatch>>> _definitions = metrics;
    private long _batches;

    /// <summary>This rank's share of what <see cref="SaveRanks"/> wrote; null if it wrote nothing.</summary>
    public static Tally<TBatch>? OfRank(IProcessGroup world, StateBag state, IEnumerable<KeyValuePair<string, IMetric<TBatch>>> metrics)
    {
        Tally<TBatch>? tally = state.Contains($"{SectionOf(0)}/batches") ? new(metrics) : null;
        for (int rank = world.Rank; state.Contains($"{SectionOf(rank)}/batches"); rank += world.Size)
            tally!.Merge(state.Section(SectionOf(rank)));
        return tally;
    }

    /// <summary>Each rank's totals are kept apart, so that the same number of ranks carries on with the same bits. A rank that writes nothing may pass null.</summary>
    public void SaveRanks(IProcessGroup world, StateBag? state)
    {
        if (world.Size == 1)
        {
            SaveState(state!.Section(SectionOf(0)));
            return;
        }

        int rank = 0;
        world.Gather(SaveState, theirs => Keep(theirs, state?.Section(SectionOf(rank++))), "the running totals");
        static void Keep(StateBag totals, StateBag? section)
        {
            if (section is not null)
                totals.CopyTo(section);
        }
    }

    public void Merge(StateBag state)
    {
        _batches += state.GetInt64("batches");
        _losses.Merge(state.Section("losses"));
        foreach ((string name, IDatasetMetric<TBatch> total) in _metrics)
        {
            if (state.Contains(KeyOf(name)))
                total.Merge(state.Section(KeyOf(name)));
            else
                Warn($"The checkpoint has no running total for the metric '{name}', so this epoch's value covers only the remaining batches.");
        }
    }

    /// <summary>The totals of all ranks together.</summary>
    public Tally<TBatch> Over(IProcessGroup world)
    {
        if (world.Size == 1)
            return this;
        var whole = new Tally<TBatch>(_definitions);
        world.Gather(SaveState, whole.Merge, "the running totals");
        return whole;
    }

    /// <summary>A total that cannot be saved is left out: that is no reason to lose the weights.</summary>
    public void SaveState(StateBag state)
    {
        state.Set("batches", _batches);
        _losses.SaveState(state.Section("losses"));
        foreach ((string name, IDatasetMetric<TBatch> total) in _metrics)
        {
            if (total.TrySaveState(state.Section(KeyOf(name))))
                state.Set(KeyOf(name), true);
        }
    }

    public void Add(TBatch batch, BatchScore score)
    {
        _batches++;
        _losses.Add(score);
        if (_metrics.Length == 0 || score.IsRepeat)
            return;
        using IDisposable noGradients = no_grad();
        foreach ((string name, IDatasetMetric<TBatch> total) in _metrics)
        {
            total.Update(batch);
            if (total is IBatchAverage { Latest: { } latest })
                score.Metrics.Add((name, latest.Mean, latest.Items));
        }
    }

    /// <summary>The values by their keys; none if no batch was counted. A metric takes the place of a loss with its key.</summary>
    /// <param name="meansOnly">Whether to leave out metrics that may be slow to compute.</param>
    public OrderedDictionary<string, double> Values(bool meansOnly = false)
    {
        OrderedDictionary<string, double> values = [];
        if (_batches == 0)
            return values;
        if (!_losses.IsEmpty)
            values[LossTotals.TotalName] = _losses.Total;
        foreach ((string name, LossValue part) in _losses.Parts)
            values.TryAdd(name, part.Raw);
        using DisposeScope scope = NewDisposeScope();
        foreach ((string name, IDatasetMetric<TBatch> total) in _metrics.Where(metric => !meansOnly || metric.Total is IBatchAverage))
            values[name] = total.Compute();
        return values;
    }

    private static string SectionOf(int rank) => rank == 0 ? "totals" : Invariant($"totals_of_rank_{rank}");

    private static string KeyOf(string metric) => $"metrics/{Uri.EscapeDataString(metric)}";
}
