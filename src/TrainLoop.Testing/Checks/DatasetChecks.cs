namespace TrainLoop.Testing;

/// <summary>
/// Checks that a dataset keeps its contract, by comparing the tensors of its first and last 8 samples, in training and in evaluation.
/// A check that fails throws <see cref="CheckFailedException"/>.
/// </summary>
/// <param name="createDataset">Makes a new dataset of at least 2 samples.</param>
public sealed class DatasetChecks<TBatch>(Func<IDataset<TBatch>> createDataset)
    where TBatch : class, IMiniBatch
{
    private const int FromEachEnd = 8;

    private static readonly bool[] Modes = [true, false];

    private readonly Func<IDataset<TBatch>> _create = createDataset ?? throw new ArgumentNullException(nameof(createDataset));

    /// <summary>Whether training batches use <see cref="BatchRequest.RandomForBatch"/>, so that only evaluation is the same for any batch size.</summary>
    public bool DrawsPerBatch { get; init; }

    /// <summary>Runs every check.</summary>
    public void All()
    {
        IsRepeatable();
        SurvivesResume();
        IsSameForAnyBatchSize();
        LeaksNoTensor();
    }

    /// <summary>The same request gives the same bits, whatever the state of libtorch's generator.</summary>
    public void IsRepeatable()
    {
        (IDataset<TBatch> dataset, long[] rows) = Open();
        foreach (bool training in Modes)
        {
            if (Tiny.Seeded(1, () => Fingerprint(dataset, rows, training)) != Tiny.Seeded(2, () => Fingerprint(dataset, rows, training)))
            {
                throw new CheckFailedException($"{NameOf(dataset.GetType())} is not repeatable: the same request gave other tensors. "
                    + "Draw only from the Random that Get is given, or from request.RandomFor, and change no stored tensor in place.");
            }
        }
    }

    /// <summary>A new dataset gives a later batch the same bits as one that has served the earlier batches, as resuming and workers need.</summary>
    public void SurvivesResume()
    {
        (IDataset<TBatch> used, long[] rows) = Open();
        (long[] earlier, long[] later) = (rows[..(rows.Length / 2)], rows[(rows.Length / 2)..]);
        Fingerprint(used, earlier, training: true);
        if (Fingerprint(used, later, training: true) != Fingerprint(Open().Dataset, later, training: true))
        {
            throw new CheckFailedException($"{NameOf(used.GetType())} does not survive a resume: a new one gave other tensors for the same request. "
                + "Keep no counter and no Random of your own, and seed what the constructor draws.");
        }
    }

    /// <summary>A sample is the same alone as in a batch, but for padding at the ends of its axes. Tensors without a row for each sample are passed over.</summary>
    public void IsSameForAnyBatchSize()
    {
        (IDataset<TBatch> dataset, long[] rows) = Open();
        foreach (bool training in Modes.Where(training => !(training && DrawsPerBatch)))
        {
            using DisposeScope scope = NewDisposeScope();
            List<Tensor> together = Evidence.TensorsIn(Load(dataset, rows, training));
            foreach ((int position, long row) in rows.Index())
            {
                List<Tensor> alone = Evidence.TensorsIn(Load(dataset, [row], training));
                if (alone.Count == together.Count && together.Zip(alone).Any(pair => Differs(pair.First, pair.Second, position, rows.Length)))
                {
                    throw new CheckFailedException(Invariant($"{NameOf(dataset.GetType())} depends on the batch size: sample {row} is not the same alone as in a batch of {rows.Length}. ")
                        + "Keep the order of request.Indices, take statistics from the whole dataset and not from the batch, and draw from request.RandomFor(index).");
                }
            }
        }
    }

    /// <summary>Loading samples again leaves no tensor alive. A cache may fill the first time.</summary>
    public void LeaksNoTensor()
    {
        (IDataset<TBatch> dataset, long[] rows) = Open();
        if (Evidence.TensorsLeftBy(() => Array.ForEach(Modes, training => Fingerprint(dataset, rows, training))) is > 0 and long leaked)
        {
            throw new CheckFailedException(Invariant(
                $"{NameOf(dataset.GetType())} leaks tensors: {leaked} more are alive after loading the same samples again. Call DetachFromDisposeScope only on a tensor that the dataset keeps."));
        }
    }

    private static bool Differs(Tensor together, Tensor alone, int position, int count)
    {
        if (together.shape is not [long rows, ..] || rows != count || alone.shape is not [1, ..] || alone.dim() != together.dim())
            return false;
        Tensor part = together.narrow(0, position, 1);
        for (int axis = 1; axis < alone.dim(); axis++)
            part = part.narrow(axis, 0, Math.Min(alone.size(axis), part.size(axis)));
        // Vectorised kernels round differently by position.
        return !part.shape.SequenceEqual(alone.shape) || part.dtype != alone.dtype || !part.allclose(alone, rtol: part.is_floating_point() ? 1e-5 : 0, atol: 1e-7, equal_nan: true);
    }

    private static TBatch Load(IDataset<TBatch> dataset, long[] rows, bool training)
    {
        TBatch batch = Explained(dataset, () => dataset.LoadOrExplain(new(rows) { IsTraining = training }));
        int count = Explained(dataset, () => batch.Count);
        return count == rows.Length ? batch : throw new CheckFailedException(Invariant(
            $"{NameOf(dataset.GetType())} gave a batch whose Count is {count} for {rows.Length} indices. Load every index, and let Count be the number of samples."));
    }

    private static string Fingerprint(IDataset<TBatch> dataset, long[] rows, bool training)
    {
        using DisposeScope scope = NewDisposeScope();
        return Evidence.Fingerprint(Evidence.TensorsIn(Load(dataset, rows, training)));
    }

    private static T Explained<T>(IDataset<TBatch> dataset, Func<T> action) =>
        Evidence.Explained(NameOf(dataset.GetType()), "Tensors made while loading end with their batch, so call DetachFromDisposeScope on one that the dataset keeps.", action);

    private (IDataset<TBatch> Dataset, long[] Rows) Open()
    {
        IDataset<TBatch> dataset = _create();
        long count = dataset.Count >= 2 ? dataset.Count : throw new InvalidOperationException("The checks need several samples. Give a dataset of at least 2.");
        // In falling order, so that a dataset which sorts its indices is found out.
        return (dataset, [.. Enumerable.Range(0, (int)Math.Min(count, FromEachEnd)).SelectMany(row => new[] { row, count - 1 - row }).Distinct().OrderDescending()]);
    }
}
