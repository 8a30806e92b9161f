namespace TrainLoop;

/// <summary>Keeps the samples of a pass that have the lowest keys. The choice does not depend on the batch size or the ranks.</summary>
internal sealed class SampleSelection(int count, IReadOnlyList<string>? classes = null)
{
    private readonly List<ShownSample> _kept = [];
    private long _seen;

    /// <param name="batch">A batch that has its output.</param>
    /// <param name="view">Its members.</param>
    /// <param name="keyOf">The key for a row and its position in the dataset.</param>
    public void Offer(IMiniBatch batch, SupervisedView view, Func<int, long, double> keyOf)
    {
        MiniBatch? known = batch is MiniBatch own && own.Indices.Count == view.Count ? own : null;
        IReadOnlyList<object>? ids = null;
        for (int row = 0, rows = view.Count; row < rows; row++, _seen++)
        {
            long index = known?.Indices[row] ?? _seen;
            double key = keyOf(row, index);
            int place = _kept.FindLastIndex(other => (other.Key, other.Index).CompareTo((key, index)) <= 0) + 1;
            if (place == count)
                continue;
            ids ??= known?.Ids;
            _kept.Insert(place, ShownSample.Of(view, row, key, index, ids?[row] ?? index, classes));
            if (_kept.Count > count)
                _kept.RemoveAt(count);
        }
    }

    /// <summary>The chosen samples of all ranks, lowest key first. Every rank must call.</summary>
    public ShownSample[] Gather(IProcessGroup world) => [.. world.GatherRecords(_kept, "samples").OrderBy(sample => (sample.Key, sample.Index)).Take(count)];
}
