namespace TrainLoop.Auc;

/// <summary>What a <see cref="TriSampler"/> draws.</summary>
public enum TriSamplerMode
{
    /// <summary>The matrix is samples × labels, and an index is a row.</summary>
    Classification,

    /// <summary>The matrix is items × queries, and an index is a cell: item × queries + query. A pass draws each query about once.</summary>
    Ranking,
}

/// <summary>For several labels. Each round draws some labels, and for each a block of its positives followed by its negatives. A batch is one or more blocks.</summary>
public sealed class TriSampler : PoolSampler
{
    private readonly long[][] _pools;
    private readonly long _rows;
    private readonly int _labels;
    private Plan _plan = new([], [], 1, 1);

    /// <summary>A sampler for the training set's labels: a matrix with a column per label, or a vector of three or more class ids from 0.</summary>
    public TriSampler(Tensor labels)
    {
        ArgumentNullException.ThrowIfNull(labels);
        double[] values = labels.CopyAsDoubles();
        bool isMatrix = labels.shape is [_, >= 2];
        if (!isMatrix && (labels.shape is not ([_] or [_, 1])
            || !values.All(id => id >= 0 && id < values.Length && double.IsInteger(id)) || !values.Any(id => id >= 2)))
        {
            throw new ArgumentException(Invariant(
                $"The labels of shape {labels.shape} are neither two or more columns nor three or more class ids from 0. For one label, use a DualSampler."), nameof(labels));
        }

        (_rows, _labels) = (labels.size(0), isMatrix ? (int)labels.size(1) : (int)values.Max() + 1);
        _pools = [.. Enumerable.Range(0, _labels).SelectMany(label => Classes(Column(label), Invariant($"The TriSampler's label {label}"))),
            [.. Enumerable.Range(0, _labels).Select(label => (long)label)]];

        IEnumerable<double> Column(int label) =>
            Enumerable.Range(0, (int)_rows).Select(row => isMatrix ? values[(row * _labels) + label] : values[row] == label ? 1 : 0);
    }

    /// <summary>The rows of a block; by default the loop's batch size, which must be a multiple of it.</summary>
    public int? BatchSizePerLabel { get; init => field = value is { } size ? Ranges.Count(size, nameof(BatchSizePerLabel)) : null; }

    /// <summary>The labels of a round; by default all.</summary>
    public int? LabelsPerRound
    {
        get;
        init => field = value is null || (value >= 1 && value <= _labels) ? value
            : throw new ArgumentOutOfRangeException(nameof(LabelsPerRound), Invariant($"LabelsPerRound is {value}. Use 1 to {_labels}, the number of labels."));
    }

    /// <summary>What is drawn.</summary>
    public TriSamplerMode Mode { get; init => field = Ranges.Defined(value, nameof(Mode)); }

    private int RoundSize => LabelsPerRound ?? _labels;

    /// <summary>
    /// The label of each block in a batch of the current pass, for <see cref="AucLoss.ActiveLabels"/>. If the very same rows were drawn
    /// for other labels too, those follow.
    /// </summary>
    public IReadOnlyList<int> LabelsOf(IReadOnlyList<long> indices) => _plan.LabelsOf([.. indices]) is [_, ..] tasks ? tasks
        : throw new InvalidOperationException("The TriSampler has not drawn this batch in its current pass. Make it the loop's Sampler, and keep the batches' rows as they are.");

    /// <inheritdoc/>
    public override long BatchCount(SamplerRequest request)
    {
        CheckSize(request, Mode == TriSamplerMode.Ranking ? _rows * _labels : _rows);
        int size = BlockSize(request), perBatch = request.BatchSize / size;
        long count = ((Rounds(size) * RoundSize) + (request.DropLast ? 0 : perBatch - 1)) / perBatch;
        return count > 0 ? count : throw new InvalidOperationException(Invariant(
            $"{_rows} rows are too few for {RoundSize} labels with {size} rows each in batches of {request.BatchSize}, ")
            + "so an epoch would be empty. Lower the batch size or LabelsPerRound.");
    }

    /// <inheritdoc/>
    public override void SaveState(StateBag state)
    {
        base.SaveState(state);
        state.SetInt64s("indices", _plan.Indices);
        state.SetInt64s("tasks", _plan.ActiveLabels);
        state.Set("block_size", _plan.BlockSize);
        state.Set("batch_size", _plan.BatchSize);
    }

    /// <inheritdoc/>
    public override void LoadState(StateBag state)
    {
        base.LoadState(state);
        _plan = new(state.GetInt64s("indices"), state.GetInt64s("tasks"), state.GetInt32("block_size"), state.GetInt32("batch_size"));
    }

    private protected override long[][] FirstPools() => _pools;

    private protected override long[][] Draw(SamplerRequest request, int batches, Pool[] pools, Action<long[]> shuffle)
    {
        int size = BlockSize(request);
        (int positives, int negatives) = Shares(size);
        List<long> indices = [], tasks = [];
        for (long round = 0; round < Rounds(size); round++)
        {
            foreach (long label in RoundSize == _labels ? pools[^1].Shuffled(shuffle) : pools[^1].Draw(RoundSize, wrapsAtEnd: true, shuffle))
            {
                long[] rows = [.. pools[2 * label].Draw(positives, wrapsAtEnd: true, shuffle),
                    .. pools[(2 * label) + 1].Draw(negatives, wrapsAtEnd: true, shuffle)];
                indices.AddRange(Mode == TriSamplerMode.Ranking ? rows.Select(item => (item * _labels) + label) : rows);
                tasks.Add(label);
            }
        }

        _plan = new([.. indices], [.. tasks], size, request.BatchSize);
        return [.. indices.Chunk(request.BatchSize).Take(batches)];
    }

    private long Rounds(int size) => Mode == TriSamplerMode.Ranking ? _labels / RoundSize : _rows / ((long)size * RoundSize);

    private int BlockSize(SamplerRequest request)
    {
        int size = BatchSizePerLabel ?? request.BatchSize;
        Shares(size);
        return request.BatchSize % size == 0 ? size
            : throw new InvalidOperationException(Invariant(
                $"The batch size is {request.BatchSize} and BatchSizePerLabel is {size}. Make the batch size a multiple of it."));
    }

    /// <summary>What a pass has drawn. A batch is found by its rows, which is all that a loss sees of it.</summary>
    private sealed record Plan(long[] Indices, long[] ActiveLabels, int BlockSize, int BatchSize)
    {
        private static readonly EqualityComparer<long[]> SameRows = EqualityComparer<long[]>.Create(
            (first, second) => first.AsSpan().SequenceEqual(second), rows => rows.Aggregate(0, (hash, row) => HashCode.Combine(hash, row)));

        private readonly ILookup<long[], long[]> _tasks = Indices.Chunk(BatchSize).Zip(ActiveLabels.Chunk(BatchSize / BlockSize))
            .ToLookup(batch => batch.First, batch => batch.Second, SameRows);

        public int[] LabelsOf(long[] batch) => [.. _tasks[batch].Distinct(SameRows).SelectMany(tasks => tasks).Select(task => (int)task)];
    }
}
