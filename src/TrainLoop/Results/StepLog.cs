namespace TrainLoop;

/// <summary>Records every step until that takes too much room, then every second, then every fourth.</summary>
internal sealed class StepLog
{
    internal const int Capacity = 1 << 14;
    private const int RecordWidth = 6;

    private readonly Queue<(StepRecord Record, StepResult Result)> _pending = new();
    private readonly List<StepRecord> _records = [];
    private readonly SmoothedLoss _smoothed = new();
    private long _stride = 1;

    public IReadOnlyList<StepRecord> Records
    {
        get
        {
            Settle();
            return _records.AsReadOnly();
        }
    }

    public void Add(long step, StepResult result, ParameterGroup group)
    {
        _pending.Enqueue((new StepRecord(step, 0, 0, group.LearningRate, group.Momentum, group.WeightDecay), result));
        if (result.IsReady || _pending.Count > Reading.MaxPending)
            Settle();
    }

    public void SaveState(StateBag state)
    {
        Settle();
        state.SetRows("records", _records.Count, RecordWidth, (index, row) =>
        {
            (long step, row[1], row[2], row[3], row[4], row[5]) = _records[index];
            row[0] = step;
        });
        state.Set("stride", _stride);
        _smoothed.SaveState(state);
    }

    public void LoadState(StateBag state)
    {
        Settle();
        _records.Clear();
        _records.AddRange(state.GetDoubles("records").Chunk(RecordWidth).Select(row => new StepRecord((long)row[0], row[1], row[2], row[3], row[4], row[5])));
        _stride = state.GetInt64("stride");
        _smoothed.LoadState(state);
    }

    private void Settle()
    {
        while (_pending.TryDequeue(out (StepRecord Record, StepResult Result) next))
        {
            double loss = next.Result.Loss;
            if (_records.Count > 0 && _records[^1].Step % _stride != 0)
                _records.RemoveAt(_records.Count - 1);
            if (_records.Count == Capacity)
            {
                _stride *= 2;
                _records.RemoveAll(record => record.Step % _stride != 0);
            }

            _records.Add(next.Record with { Loss = loss, SmoothedLoss = _smoothed.Add(loss) });
        }
    }
}
