namespace TrainLoop;

/// <summary>The losses of several batches, as if they had been one batch.</summary>
internal sealed class LossTotals
{
    /// <summary>The key of the weighted total.</summary>
    public const string TotalName = "loss";

    private readonly OrderedDictionary<string, Part> _parts = [];

    public long Samples { get; private set; }

    public bool IsEmpty => _parts.Count == 0;

    // A term that only some batches added counts as zero for the samples of the others.
    public double Total => IsEmpty ? double.NaN : _parts.Values.Sum(part => part.Weighted.Sum / (part.IsPerSample ? Samples : part.Weighted.Items));

    /// <summary>The loop's losses in its order, whichever batch first had items for them, and then the added terms.</summary>
    public IEnumerable<(string Name, LossValue Value)> Parts => _parts.OrderBy(part => (uint)part.Value.Kind).Select(part => (part.Key, new LossValue(part.Value.Weight, part.Value.Raw.Value)));

    public void Add(BatchScore score)
    {
        Samples += score.Samples;
        foreach (LossPart term in score.Parts)
        {
            Part part = PartOf(term.Name, term.Kind);
            part.Weight = term.Weight;
            part.Raw.Add(term.Value, term.Items);
            part.Weighted.Add(term.Value, term.Items, term.Weight);
        }
    }

    public void SaveState(StateBag state)
    {
        state.Set("samples", Samples);
        state.Set("count", _parts.Count);
        foreach ((int index, (string name, Part part)) in _parts.Index())
        {
            StateBag saved = state.Section(Invariant($"{index}"));
            saved.Set("name", name);
            saved.Set("per_sample", part.IsPerSample);
            saved.Set("position", part.Kind);
            part.Raw.SaveState(saved.Section("raw"));
            part.Weighted.SaveState(saved.Section("weighted"));
        }
    }

    public void Merge(StateBag state)
    {
        Samples += state.GetInt64("samples");
        foreach (StateBag saved in Enumerable.Range(0, state.GetInt32("count")).Select(index => state.Section(Invariant($"{index}"))))
        {
            Part part = PartOf(saved.GetString("name"), saved.GetBoolean("per_sample") ? LossPart.Samples : saved.Contains("position") ? saved.GetInt32("position") : 0);
            part.Raw.Merge(saved.Section("raw"));
            part.Weighted.Merge(saved.Section("weighted"));
        }
    }

    private Part PartOf(string name, int kind)
    {
        if (!_parts.TryGetValue(name, out Part? part))
            _parts[name] = part = new Part(kind);
        return part;
    }

    private sealed record Part(int Kind)
    {
        public bool IsPerSample => Kind == LossPart.Samples;

        public WeightedMean Raw { get; } = new();

        public WeightedMean Weighted { get; } = new();

        public double Weight { get; set; }
    }
}
