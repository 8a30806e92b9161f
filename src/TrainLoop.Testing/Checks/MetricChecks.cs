namespace TrainLoop.Testing;

/// <summary>The checks of a metric, on given outputs and targets.</summary>
/// <param name="createMetric">Makes a new metric.</param>
/// <param name="outputs">What a model might say, with a row for each of a dozen or so samples.</param>
/// <param name="targets">Their targets. Include padding if the metric should pass over it.</param>
public sealed class MetricChecks(Func<IMetric<SupervisedBatch>> createMetric, Tensor outputs, Tensor targets)
    : MetricChecks<SupervisedBatch>(createMetric, new SupervisedDataset(outputs, targets), batch => batch.Output = batch.Input);

/// <summary>Checks that a metric keeps its contract. A check that fails throws <see cref="CheckFailedException"/>.</summary>
/// <param name="createMetric">Makes a new metric.</param>
/// <param name="dataset">A dozen or so samples, and at least 3.</param>
/// <param name="forward">Stores outputs in a batch. A sample's output must not depend on the other samples.</param>
public class MetricChecks<TBatch>(Func<IMetric<TBatch>> createMetric, IDataset<TBatch> dataset, Action<TBatch> forward)
    where TBatch : class, IMiniBatch
{
    private const int SmallBatch = 2;

    private readonly Func<IMetric<TBatch>> _create = createMetric ?? throw new ArgumentNullException(nameof(createMetric));
    private readonly Action<TBatch> _forward = forward ?? throw new ArgumentNullException(nameof(forward));
    private readonly long[] _rows = dataset?.Count > SmallBatch ? [.. Enumerable.Range(0, checked((int)dataset.Count)).Select(row => (long)row)]
        : throw new ArgumentException("The checks need several batches. Give at least 3 samples.", nameof(dataset));

    /// <summary>How far values may differ by rounding, as a share of their size, or absolutely below 1.</summary>
    public double Tolerance { get; init => field = Require.NotNegative(value, nameof(Tolerance)); } = 1e-5;

    private protected virtual string Subject => "The metric";

    /// <summary>Runs every check.</summary>
    public virtual void All()
    {
        IsRepeatable();
        IsSameForAnyBatchSize();
        SurvivesResume();
        LeaksNoTensor();
    }

    /// <summary>Batches of 1, 2, 3 and 7 give the value of one batch with all samples.</summary>
    public void IsSameForAnyBatchSize()
    {
        double whole = ValueOf(_create().Start(), _rows, _rows.Length);
        if (double.IsNaN(whole))
            throw new CheckFailedException($"{Subject} is NaN for all samples together, so nothing can be compared. Give samples for which it is defined.");
        foreach (int size in (int[])[1, 2, 3, 7])
        {
            Compare(whole, ValueOf(_create().Start(), _rows, size), Invariant($"depends on the batch size: in batches of {size}"),
                "Return a value per item or their mean, never a sum, and count those items in ItemCount. What is no mean over items needs a total of its own, as from Metric.OfArrays.");
        }
    }

    /// <summary>Two passes give the same bits, totals do not disturb each other, and the batch is not changed.</summary>
    public void IsRepeatable()
    {
        const string Remedy = "Keep all state in the object that Start returns, leave it unchanged in Compute, and use no clock and no unseeded random numbers.";
        double expected = ValueOf(_create().Start(), _rows);
        Compare(expected, ValueOf(_create().Start(), _rows), "is not repeatable: in a second pass", Remedy, tolerance: 0);
        IMetric<TBatch> metric = _create();
        IDatasetMetric<TBatch> total = metric.Start();
        ValueOf(total, _rows[..SmallBatch]);
        // A loss that declares its state changes it with every batch.
        if (metric is not IStateful)
            ValueOf(metric.Start(), _rows[..1]);
        Compare(expected, ValueOf(total, _rows[SmallBatch..]), "is not repeatable: when it is read midway, and beside a second total,", Remedy, tolerance: 0);
    }

    /// <summary>A total that is saved midway and restored gives the same value, as do the merged totals of several ranks.</summary>
    public void SurvivesResume()
    {
        const string Remedy = "Write the whole total in SaveState, and let Merge add it to what is there.";
        double expected = ValueOf(_create().Start(), _rows);
        int half = Math.Max(1, _rows.Length / 2 / SmallBatch) * SmallBatch;
        (IMetric<TBatch> before, IMetric<TBatch> after) = (_create(), _create());
        IDatasetMetric<TBatch> resumed = Merged(after.Start(), Fed(before.Start(), _rows[..half]));
        if (before is IStateful stateful)
        {
            using var state = new StateBag();
            stateful.SaveState(state);
            ((IStateful)after).LoadState(state);
        }

        Compare(expected, ValueOf(resumed, _rows[half..]), "does not survive a resume: restored midway,", $"{Remedy} A loss with state of its own implements IStateful.");
        IMetric<TBatch> shared = _create();
        IDatasetMetric<TBatch> merged = Merged(Merged(Fed(shared.Start(), _rows[..half]), Fed(shared.Start(), _rows[half..])), shared.Start());
        Compare(expected, ValueOf(merged, []), "does not merge: from two halves and an empty total", Remedy);
    }

    /// <summary>A pass leaves no tensor alive.</summary>
    public void LeaksNoTensor()
    {
        IMetric<TBatch> metric = _create();
        if (Evidence.TensorsLeftBy(() => ValueOf(metric.Start(), _rows)) is > 0 and long leaked)
            throw new CheckFailedException(Invariant($"{Subject} leaks tensors: {leaked} more are alive after each pass. Totals are never disposed, so keep numbers or managed arrays in them."));
    }

    /// <summary>A batch after its forward pass, in the caller's scope.</summary>
    private protected TBatch Scored(long[] rows, Action<TBatch>? beforeForward = null)
    {
        TBatch batch = dataset.LoadOrExplain(new(rows)).OwnAlignedCopy();
        (batch as MiniBatch)?.ComesFrom(rows, dataset.IdOf);
        beforeForward?.Invoke(batch);
        _forward(batch);
        return batch;
    }

    private protected TBatch AllScored(Action<TBatch>? beforeForward = null) => Scored(_rows, beforeForward);

    private IDatasetMetric<TBatch> Fed(IDatasetMetric<TBatch> total, long[] rows, int size = SmallBatch) => Explained(() =>
    {
        foreach (long[] some in rows.Chunk(size))
        {
            using DisposeScope scope = NewDisposeScope();
            using IDisposable noGradients = no_grad();
            TBatch batch = Scored(some);
            string before = Evidence.Fingerprint(Evidence.TensorsIn(batch));
            total.Update(batch);
            if (Evidence.Fingerprint(Evidence.TensorsIn(batch)) != before)
                throw new CheckFailedException($"{Subject} changes the batch, which other losses and metrics read too. Use no in-place operations on its tensors.");
        }

        return total;
    });

    private double ValueOf(IDatasetMetric<TBatch> total, long[] rows, int size = SmallBatch)
    {
        Fed(total, rows, size);
        using DisposeScope scope = NewDisposeScope();
        return Explained(total.Compute);
    }

    private T Explained<T>(Func<T> action) => Evidence.Explained(Subject, "A batch's tensors end with it, so keep numbers or managed arrays.", action);

    private IDatasetMetric<TBatch> Merged(IDatasetMetric<TBatch> total, IDatasetMetric<TBatch> other)
    {
        using var state = new StateBag();
        try
        {
            other.SaveState(state);
            total.Merge(state);
            return total;
        }
        catch (NotSupportedException error)
        {
            throw new CheckFailedException($"{Subject} does not survive a resume: {error.Message}", error);
        }
    }

    private void Compare(double expected, double actual, string finding, string remedy, double? tolerance = null)
    {
        if (!expected.Equals(actual) && !(double.IsFinite(expected) && Math.Abs(expected - actual) <= (tolerance ?? Tolerance) * Math.Max(1, Math.Abs(expected))))
            throw new CheckFailedException(Invariant($"{Subject} {finding} it is {actual} instead of {expected}. {remedy}"));
    }
}
