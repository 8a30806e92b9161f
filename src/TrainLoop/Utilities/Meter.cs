namespace TrainLoop.Utilities;

/// <summary>A running mean for each key. It can be a callback's state.</summary>
public sealed class Meter : IStateful
{
    private readonly OrderedDictionary<string, (double Sum, double Weight)> _totals = [];

    /// <summary>The keys, in the order of their first values.</summary>
    public IReadOnlyList<string> Keys => [.. _totals.Keys];

    /// <summary>A key's mean; 0 for one without values, which is not created.</summary>
    public double this[string key] => _totals.GetValueOrDefault(key) is (double sum, > 0 and double weight) ? sum / weight : 0;

    /// <summary>Adds a value.</summary>
    /// <param name="key">What it is a value of.</param>
    /// <param name="value">The value.</param>
    /// <param name="weight">How much it counts, such as the samples behind it.</param>
    public void Add(string key, double value, double weight = 1)
    {
        (double sum, double weights) = _totals.GetValueOrDefault(key);
        _totals[key] = (sum + (Require.NotNegative(weight) == 0 ? 0 : value * weight), weights + weight);
    }

    /// <summary>Forgets all keys.</summary>
    public void Reset() => _totals.Clear();

    /// <inheritdoc/>
    public void SaveState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        state.SetDoubles("totals", [.. _totals.Values.SelectMany(total => new[] { total.Sum, total.Weight })]);
        foreach ((int index, string key) in _totals.Keys.Index())
            state.Set(Invariant($"keys/{index}"), key);
    }

    /// <inheritdoc/>
    public void LoadState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        Reset();
        foreach ((int index, double[] total) in state.GetDoubles("totals").Chunk(2).Index())
            _totals[state.GetString(Invariant($"keys/{index}"))] = (total[0], total[1]);
    }
}
