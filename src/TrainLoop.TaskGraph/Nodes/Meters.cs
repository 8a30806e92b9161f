namespace TrainLoop.TaskGraph;

/// <summary>What a meter is fed in one iteration.</summary>
/// <param name="Value">The number.</param>
/// <param name="Count">How much it counts in a mean, such as the samples behind it.</param>
public sealed record MeterValue(double Value, int Count = 1) : IMiniBatch
{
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
        // The newest comes first. Without a window, one entry takes everything.
        private readonly List<(double Sum, double Weight)> _entries = [];

        public void Update(MeterValue batch)
        {
            if (Require.NotNegative(batch.Count) == 0 && !meter.IsSum)
                return;
            if (meter.Window is { } window)
            {
                _entries.Insert(0, default);
                _entries.RemoveRange(Math.Min(window, _entries.Count), Math.Max(0, _entries.Count - window));
            }

            Add(0, meter.IsSum ? batch.Value : batch.Value * batch.Count, batch.Count);
        }

        public double Compute() => _entries.Sum(entry => entry.Sum) / (meter.IsSum ? 1 : _entries.Sum(entry => entry.Weight));

        public void SaveState(StateBag state) => state.SetDoubles("entries", [.. _entries.SelectMany(entry => new[] { entry.Sum, entry.Weight })]);

        public void Merge(StateBag state)
        {
            foreach ((int age, double[] entry) in state.GetDoubles("entries").Chunk(2).Take(meter.Window ?? 1).Index())
                Add(age, entry[0], entry[1]);
        }

        private void Add(int age, double sum, double weight)
        {
            if (age == _entries.Count)
                _entries.Add(default);
            _entries[age] = (_entries[age].Sum + sum, _entries[age].Weight + weight);
        }
    }
}
