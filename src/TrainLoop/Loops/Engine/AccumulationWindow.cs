namespace TrainLoop;

/// <summary>
/// Weights the batches of a step so that their gradients, over all ranks, add up to that of one large batch. Each loss is
/// divided by its own number of items in the whole step, which is counted before the first forward pass. Where the real numbers
/// turn out otherwise, the gradients so far are corrected.
/// </summary>
/// <param name="loop">The settings.</param>
/// <param name="turn">The losses and optimizers.</param>
/// <param name="separatesLosses">Whether each loss's gradient is kept, so that each can be corrected by its own factor.</param>
internal sealed class AccumulationWindow<TBatch>(TrainLoop<TBatch> loop, Turn<TBatch> turn, bool separatesLosses) : IDisposable
    where TBatch : class, IMiniBatch
{
    private readonly long[] _totals = new long[turn.Losses.Count + 1];
    private readonly BatchCounts<TBatch> _counts = new(turn);
    private readonly SeparateGradients? _separate = separatesLosses ? new() : null;
    private Queue<long[]>? _planned;

    // The slots whose gradients may still need correcting. The first leads: its factor is that of the parameters' own gradients.
    private List<int>? _used;
    private bool _isInexact;

    public Turn<TBatch> Turn => turn;

    public double LossScale { get; set; } = 1;

    /// <summary>Whether batches that nobody could plan will follow the next one.</summary>
    public bool IsOpenEnded { get; set; }

    /// <summary>This rank's batches that count.</summary>
    public List<BatchScore> Scores { get; } = [];

    /// <summary>Counts the step's batches in advance. Every rank must call.</summary>
    public void Plan(List<TBatch?> batches)
    {
        if (batches.Count == 1)
            return;
        long[] items = new long[batches.Count * _totals.Length];
        for (int i = 0; i < items.Length; i++)
        {
            if (batches[i / _totals.Length] is { } batch)
                items[i] = i % _totals.Length is > 0 and int slot ? turn.Losses.ItemCount(slot - 1, batch) : batch.Count;
        }

        if (loop.Model.World.Size > 1)
            items = loop.Model.World.Gather<long>(items, "the step's sizes").Chunk(items.Length).Aggregate((sums, next) => [.. sums.Zip(next, (sum, count) => sum + count)]);
        _planned = new(items.Chunk(_totals.Length));
        for (int i = 0; i < items.Length; i++)
            _totals[i % _totals.Length] += items[i];
    }

    /// <summary>Adds the gradients of a batch's share of the step's loss. Every rank must call, with null if its part was empty or skipped.</summary>
    public void Add(BatchScore? score)
    {
        _counts.Take(score, loop.Context);
        long[]? before = _used is null ? null : [.. _totals];
        DropNextPlan();
        for (int slot = 0; slot < _totals.Length; slot++)
            _totals[slot] += _counts.Items(slot);
        Correct(before, 1);
        if (!_counts.HasTerms)
            return;

        bool expectsMore = IsOpenEnded || _planned?.Count > 0;
        if (expectsMore)
            _used = _counts.AddSlotsWithTerms(_used ?? []);
        new BackwardPasses<TBatch>(loop, this, _counts).Run(score?.Terms ?? [], expectsMore && _used!.Count > 1 ? _separate : null, _used?[0]);
    }

    /// <summary>Takes out the batches that never came, and leaves the step's true gradients.</summary>
    public void Complete()
    {
        long[]? before = _used is null ? null : [.. _totals];
        while (_planned?.Count > 0)
            DropNextPlan();
        Correct(before, LossScale);
        if (_isInexact && !loop.Memory.HasWarnedOfWeights)
        {
            loop.Memory.HasWarnedOfWeights = true;
            if (loop.Model.World.Rank == 0)
                Warn($"A step's batches had other numbers of items than expected, and its losses count different things, so they are weighted only approximately. Set {nameof(loop.SeparateLossGradients)} to have them exact.");
        }

        if (loop.Model.World.Size > 1)
            loop.Model.World.SumGradients([.. turn.Optimizers.SelectMany(optimizer => optimizer.Parameters())]);
    }

    public double ShareOf(LossTerm term) => LossScale * term.Weight * term.Items / _totals[term.Slot];

    public void Dispose() => _separate?.Dispose();

    private void DropNextPlan()
    {
        if (_planned is null || !_planned.TryDequeue(out long[]? planned))
            return;
        for (int slot = 0; slot < planned.Length; slot++)
            _totals[slot] -= planned[slot];
    }

    /// <summary>Gives gradients that were divided by the totals <paramref name="before"/> the present ones, and divides them by <paramref name="divisor"/>.</summary>
    private void Correct(long[]? before, double divisor)
    {
        double leading = (before is null ? 1 : (double)before[_used![0]] / _totals[_used[0]]) / divisor;
        if (leading != 1)
        {
            using IDisposable noGradients = no_grad();
            foreach (Tensor gradient in turn.Optimizers.SelectMany(optimizer => optimizer.Gradients()))
                gradient.TimesInPlace(leading);
        }

        for (int i = 1; before is not null && i < _used!.Count; i++)
        {
            double own = (double)before[_used[i]] / _totals[_used[i]] / divisor;
            _separate?.Rescale(_used[i], own, applied: leading);
            _isInexact |= own != leading && _separate is null;
        }
    }
}
