namespace TrainLoop.TaskGraph;

/// <summary>What a meter is fed in one iteration.</summary>
/// <param name="Value">The number.</param>
/// <param name="Count">How much it counts in a mean, such as the samples behind it.</param>
public sealed record MeterValue(double Value, int Count = 1) : IMiniBatch
{
    /// <summary>Tells which values of the ranks belong together, since a rank without a sample of a batch has none.</summary>
    internal long? Iteration { get; init; }

    void IMiniBatch.MoveTo(Device device)
    {
    }
}

/// <summary>Metrics over plain numbers. Means are weighted by <see cref="MeterValue.Count"/>, also across ranks.</summary>
public static class Meters
{
    /// <summary>The latest value.</summary>
    public static IMetric<MeterValue> Last(bool higherIsBetter = false) => MovingMean(1, higherIsBetter);

    /// <summary>The sum of the values, whatever their counts.</summary>
    public static IMetric<MeterValue> Sum(bool higherIsBetter = false) => new Definition(higherIsBetter, Window: null, IsSum: true);

    /// <summary>The mean of all values.</summary>
    public static IMetric<MeterValue> Mean(bool higherIsBetter = false) => new Definition(higherIsBetter, Window: null);

    /// <summary>The mean of the latest <paramref name="window"/> values.</summary>
    public static IMetric<MeterValue> MovingMean(int window, bool higherIsBetter = false) => new Definition(higherIsBetter, (int)Require.Positive(window));

    private sealed record Definition(bool HigherIsBetter, int? Window, bool IsSum = false) : IMetric<MeterValue>
    {
        public IDatasetMetric<MeterValue> Start() => new Total(this);
    }

    private sealed class Total(Definition meter) : IDatasetMetric<MeterValue>
    {
        // By iteration. Without a window, one entry takes everything.
        private readonly SortedList<long, (double Sum, double Weight)> _entries = [];

        public void Update(MeterValue batch)
        {
            if (Require.NotNegative(batch.Count) == 0 && !meter.IsSum)
                return;
            long iteration = meter.Window is null ? 0 : batch.Iteration ?? (_entries.Count == 0 ? 0 : _entries.Keys[^1] + 1);
            // An iteration is made again if the run was stopped in its step.
            while (meter.Window is not null && _entries.Count > 0 && _entries.Keys[^1] >= iteration)
                _entries.RemoveAt(_entries.Count - 1);
            Add(iteration, meter.IsSum ? batch.Value : batch.Value * batch.Count, batch.Count);
        }

        public double Compute() => _entries.Values.Sum(entry => entry.Sum) / (meter.IsSum ? 1 : _entries.Values.Sum(entry => entry.Weight));

        public void SaveState(StateBag state) => state.SetDoubles("entries", [.. _entries.SelectMany(entry => new[] { entry.Key, entry.Value.Sum, entry.Value.Weight })]);

        public void Merge(StateBag state)
        {
            foreach (double[] entry in state.GetDoubles("entries").Chunk(3))
                Add(meter.Window is null ? 0 : (long)entry[0], entry[1], entry[2]);
        }

        private void Add(long iteration, double sum, double weight)
        {
            (double Sum, double Weight) before = _entries.GetValueOrDefault(iteration);
            _entries[iteration] = (before.Sum + sum, before.Weight + weight);
            if (_entries.Count > meter.Window)
                _entries.RemoveAt(0);
        }
    }
}
