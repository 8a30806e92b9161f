namespace TrainLoop.Auc;

/// <summary>Indices that are read round and round, and shuffled whenever a draw passes their end.</summary>
internal sealed class Pool(long[] entries, int cursor = 0)
{
    private int _cursor = cursor;

    public int Count => entries.Length;

    public static Pool FromState(StateBag state) => new(state.GetInt64s("entries"), state.GetInt32("cursor"));

    public Pool Copy() => new([.. entries], _cursor);

    public long[] Shuffled(Action<long[]> shuffle)
    {
        shuffle(entries);
        return [.. entries];
    }

    /// <summary>After a shuffle, reading goes on from the same position of the new order, as in LibAUC.</summary>
    /// <param name="count">The number to draw; it may exceed the pool.</param>
    /// <param name="wrapsAtEnd">Whether a draw that ends exactly at the end shuffles too.</param>
    /// <param name="shuffle">Reorders the entries.</param>
    public long[] Draw(int count, bool wrapsAtEnd, Action<long[]> shuffle)
    {
        long start = _cursor, end = start + count;
        bool wraps = end > Count || (wrapsAtEnd && end == Count);
        if (wraps)
            shuffle(entries);
        _cursor = (int)(wraps ? end % Count : end);
        return [.. Enumerable.Range(0, count).Select(offset => entries[(start + offset) % Count])];
    }

    public void SaveState(StateBag state)
    {
        state.SetInt64s("entries", entries);
        state.Set("cursor", _cursor);
    }
}
