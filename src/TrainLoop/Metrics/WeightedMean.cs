namespace TrainLoop;

/// <summary>Σ value · items / Σ items, in double precision.</summary>
internal sealed class WeightedMean
{
    private readonly Queue<(Reading Value, double Factor)> _pending = new();
    private double _sum;

    public long Items { get; private set; }

    public double Sum
    {
        get
        {
            Settle();
            return _sum;
        }
    }

    /// <summary>NaN without items.</summary>
    public double Value => Sum / Items;

    public void Add(Reading value, long items, double scale = 1)
    {
        Items += items;
        _pending.Enqueue((value, items * scale));
        if (value.IsReady || _pending.Count > Reading.MaxPending)
            Settle();
    }

    public void SaveState(StateBag state)
    {
        state.Set("sum", Sum);
        state.Set("items", Items);
    }

    public void Merge(StateBag state) => (_sum, Items) = (Sum + state.GetDouble("sum"), Items + state.GetInt64("items"));

    private void Settle()
    {
        while (_pending.TryDequeue(out (Reading Value, double Factor) next))
            _sum += next.Value.Value * next.Factor;
    }
}
