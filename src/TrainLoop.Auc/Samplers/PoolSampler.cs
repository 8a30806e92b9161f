namespace TrainLoop.Auc;

/// <summary>
/// A sampler that fills batches from pools of positives and of negatives, so that every batch has both. Its place in each pool
/// carries over from pass to pass, and is in checkpoints. Its randomness comes from the loop's seed.
/// </summary>
public abstract class PoolSampler : ISampler, IStateful
{
    private Pool[] _beforePass = [], _afterPass = [];
    private int _pass = -1;

    private protected PoolSampler()
    {
    }

    /// <summary>The share of positives, rounded down to a whole number but at least one.</summary>
    public double SamplingRate { get; init => field = Ranges.ProperShare(value, nameof(SamplingRate)); } = 0.5;

    /// <summary>The number of positives, in place of <see cref="SamplingRate"/>.</summary>
    public int? PositiveCount { get; init => field = value is { } count ? Ranges.Count(count, nameof(PositiveCount)) : null; }

    /// <summary>Whether the pools are shuffled at the start. One that runs out is shuffled in any case.</summary>
    public bool Shuffle { get; init; } = true;

    /// <summary>Reorders a pool in place; by default, at random.</summary>
    public Action<long[], Random> Shuffler { get; init => field = value ?? throw new ArgumentNullException(nameof(Shuffler)); } =
        (entries, random) => Array.ConvertAll(SeededRandom.Permutation(entries.Length, random), position => entries[position]).CopyTo(entries, 0);

    private protected string Name => NameOf(GetType());

    /// <inheritdoc/>
    public abstract long BatchCount(SamplerRequest request);

    /// <inheritdoc/>
    public IEnumerable<IReadOnlyList<long>> Batches(SamplerRequest request, Random random)
    {
        ArgumentNullException.ThrowIfNull(request);
        long count = BatchCount(request);
        // Pass 0 is a new run. A pass that is asked for again, after an interruption, starts where it started before.
        if (request.Pass == 0 || _pass < 0)
            _beforePass = [.. FirstPools().Select(entries => new Pool(Shuffle ? new Pool([.. entries]).Shuffled(Reorder) : entries))];
        else if (request.Pass != _pass)
            _beforePass = _afterPass;
        (_pass, _afterPass) = (request.Pass, Array.ConvertAll(_beforePass, pool => pool.Copy()));
        return Draw(request, (int)count, _afterPass, Reorder);

        void Reorder(long[] entries) => Shuffler(entries, random);
    }

    /// <inheritdoc/>
    public virtual void SaveState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        state.Set("pass", _pass);
        state.SetInt64s("sizes", Sizes());
        foreach ((int index, Pool pool) in _beforePass.Concat(_afterPass).Index())
            pool.SaveState(state.Section(Invariant($"pools/{index}")));
    }

    /// <inheritdoc/>
    public virtual void LoadState(StateBag state)
    {
        ArgumentNullException.ThrowIfNull(state);
        long[] sizes = Sizes();
        if (!state.Contains("sizes") || !state.GetInt64s("sizes").AsSpan().SequenceEqual(sizes))
        {
            throw new InvalidOperationException(
                $"The saved sampler had other labels than this {Name}. Resume with the same data, or start a new run in another folder.");
        }

        _pass = state.GetInt32("pass");
        Pool[] pools = [.. Enumerable.Range(0, _pass < 0 ? 0 : 2 * sizes.Length).Select(index => Pool.FromState(state.Section(Invariant($"pools/{index}"))))];
        (_beforePass, _afterPass) = (pools[..(pools.Length / 2)], pools[(pools.Length / 2)..]);
    }

    /// <summary>Each pool's entries in ascending order. They are not changed.</summary>
    private protected abstract long[][] FirstPools();

    private protected abstract long[][] Draw(SamplerRequest request, int batches, Pool[] pools, Action<long[]> shuffle);

    private protected (int Positives, int Negatives) Shares(int size)
    {
        int positives = PositiveCount ?? Math.Max(1, (int)(SamplingRate * size));
        return positives < size ? (positives, size - positives)
            : throw new InvalidOperationException(Invariant(
                $"{Name} would put {positives} positives among {size} rows, which leaves no negative. Raise the batch size, or lower PositiveCount."));
    }

    private protected void CheckSize(SamplerRequest request, long expected)
    {
        ArgumentNullException.ThrowIfNull(request);
        if (request.SampleCount != expected)
        {
            throw new InvalidOperationException(Invariant(
                $"{Name} has labels for {expected} samples and the dataset has {request.SampleCount}. Give it the labels of the training set."));
        }
    }

    /// <summary>The rows with a label above 0, and those with 0.</summary>
    private protected static long[][] Classes(IEnumerable<double> labels, string subject)
    {
        List<long> positives = [], negatives = [];
        foreach ((int row, double label) in labels.Index())
        {
            if (!(label >= 0))
                throw Refuse(Invariant($"has the value {label} in row {row}. Give 1 for a positive and 0 for a negative"));
            (label > 0 ? positives : negatives).Add(row);
        }

        return positives.Count > 0 && negatives.Count > 0 ? [[.. positives], [.. negatives]]
            : throw Refuse($"has no {(positives.Count == 0 ? "positive" : "negative")}. Give data with both classes");

        ArgumentException Refuse(string why) => new($"{subject} {why}.", nameof(labels));
    }

    private long[] Sizes() => Array.ConvertAll(FirstPools(), entries => entries.LongLength);
}
