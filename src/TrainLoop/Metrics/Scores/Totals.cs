namespace TrainLoop.Scores;

/// <summary>What a metric remembers of the samples so far.</summary>
internal interface ITotal
{
    double Compute();

    void SaveState(StateBag state);

    void Merge(StateBag state);
}

internal interface IResultTotal : ITotal
{
    void Add(NumberTable truth, NumberTable predictions);
}

/// <summary>Feeds a loop's batches to a total.</summary>
internal sealed class LoopMetric<TBatch, TTotal>(bool higherIsBetter, Func<TTotal> start, Action<TTotal, TBatch> add) : IMetric<TBatch>
    where TBatch : class, IMiniBatch
    where TTotal : ITotal
{
    public bool HigherIsBetter => higherIsBetter;

    public IDatasetMetric<TBatch> Start() => new Running(start(), add);

    private sealed class Running(TTotal total, Action<TTotal, TBatch> add) : IDatasetMetric<TBatch>
    {
        public void Update(TBatch batch)
        {
            using DisposeScope scope = NewDisposeScope();
            add(total, batch);
        }

        public double Compute() => total.Compute();

        public void SaveState(StateBag state) => total.SaveState(state);

        public void Merge(StateBag state) => total.Merge(state);
    }
}

/// <summary>For a value that all ranks share, and that each batch replaces.</summary>
internal sealed class LatestTotal : ITotal
{
    /// <summary>When the value was taken. A rank that had no share of the last batch has an older one.</summary>
    public long Time { get; set; }

    public double Value { get; set; } = double.NaN;

    public double Compute() => Value;

    public void SaveState(StateBag state)
    {
        state.Set("value", Value);
        state.Set("time", Time);
    }

    public void Merge(StateBag state)
    {
        (double value, long time) = (state.GetDouble("value"), state.Contains("time") ? state.GetInt64("time") : 0);
        if (!double.IsNaN(value) && time >= Time)
            (Value, Time) = (value, time);
    }
}

/// <summary>For a metric that needs only counts and sums. A longer list extends the total, as a new class does.</summary>
internal class SumTotal(Func<double[], double> finish) : ITotal
{
    private double[] _sums = [];

    public void Add(ReadOnlySpan<double> sums)
    {
        if (sums.Length > _sums.Length)
            Array.Resize(ref _sums, sums.Length);
        for (int i = 0; i < sums.Length; i++)
            _sums[i] += sums[i];
    }

    public double Compute() => _sums.Length == 0 ? double.NaN : finish(_sums);

    public void SaveState(StateBag state) => state.SetDoubles("sums", _sums);

    public void Merge(StateBag state) => Add(state.GetDoubles("sums"));
}

internal sealed class TableSumTotal(Func<NumberTable, NumberTable, double[]> tally, Func<double[], double> finish) : SumTotal(finish), IResultTotal
{
    public void Add(NumberTable truth, NumberTable predictions) => Add(tally(truth, predictions));
}

/// <summary>For a metric that needs every row.</summary>
/// <param name="name">The metric.</param>
/// <param name="compute">The metric of all rows.</param>
/// <param name="prepare">Checks and reduces each batch, so that a mistake shows at the first.</param>
internal sealed class RowTotal(string name, Func<NumberTable, NumberTable, double> compute, Func<NumberTable, NumberTable, (NumberTable, NumberTable)>? prepare = null)
    : IResultTotal
{
    private readonly Rows _truth = new(name, "truth"), _predictions = new(name, "predictions");

    public void Add(NumberTable truth, NumberTable predictions)
    {
        (truth, predictions) = prepare?.Invoke(truth, predictions) ?? (truth, predictions);
        _truth.Add(truth);
        _predictions.Add(predictions);
    }

    public double Compute() => (_truth.Joined(), _predictions.Joined()) is ({ } truth, { } predictions) ? compute(truth, predictions) : double.NaN;

    public void SaveState(StateBag state)
    {
        _truth.SaveState(state.Section("truth"));
        _predictions.SaveState(state.Section("predictions"));
    }

    public void Merge(StateBag state)
    {
        _truth.Merge(state.Section("truth"));
        _predictions.Merge(state.Section("predictions"));
    }

    private sealed class Rows(string name, string what)
    {
        private readonly List<NumberTable> _parts = [];

        public void Add(NumberTable part)
        {
            if (part.Values.IsEmpty)
                return;
            if (_parts is [var first, ..] && first.Columns != part.Columns)
                throw new ArgumentException(Invariant($"{name} got {what} with {part.Columns} columns, after {first.Columns}. Give every batch's rows one length."));
            _parts.Add(part);
        }

        public NumberTable? Joined()
        {
            if (_parts.Count > 1)
            {
                double[] all = new double[_parts.Sum(part => part.Values.Length)];
                int end = 0;
                foreach (NumberTable part in _parts)
                {
                    part.Values.CopyTo(all.AsSpan(end));
                    end += part.Values.Length;
                }

                _parts[0] = _parts[0].With(all, _parts[0].Columns);
                _parts.RemoveRange(1, _parts.Count - 1);
            }

            return _parts.FirstOrDefault();
        }

        public void SaveState(StateBag state)
        {
            NumberTable table = Joined() ?? [];
            state.SetDoubles("values", table.Values);
            state.Set("columns", table.Columns);
            state.Set("logits", table.AreLogits);
        }

        public void Merge(StateBag state)
        {
            var table = new NumberTable(state.GetDoubles("values"), state.GetInt32("columns"));
            Add(state.GetBoolean("logits") ? table.AsLogits() : table);
        }
    }
}
