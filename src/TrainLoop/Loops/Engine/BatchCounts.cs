namespace TrainLoop;

/// <summary>
/// What the latest batch holds on all ranks together: its items for each slot, and which optimizer has a term there. Ranks learn
/// this before the backward pass, so that all give their gradients the same scale and make the same passes.
/// </summary>
internal sealed class BatchCounts<TBatch>(Turn<TBatch> turn)
    where TBatch : class, IMiniBatch
{
    // A row of items, and for each optimizer a row of the ranks that have a term.
    private readonly double[] _rows = new double[(turn.Losses.Count + 1) * (turn.Optimizers.Length + 1)];

    public bool HasTerms => _rows.AsSpan(Slots).ContainsAnyExcept(0);

    /// <summary>Whether a rank that has been through shared layers lacks a term that another has, and so may not go back through all of them.</summary>
    public bool IsUneven { get; private set; }

    private int Slots => turn.Losses.Count + 1;

    public long Items(int slot) => (long)_rows[slot];

    public bool HasTerm(int optimizer, int slot) => _rows[((optimizer + 1) * Slots) + slot] > 0;

    /// <summary>Adds the slots that have terms and are not in the list yet, those of the loop's own losses first.</summary>
    public List<int> AddSlotsWithTerms(List<int> slots)
    {
        for (int place = 1; place <= Slots; place++)
        {
            for (int optimizer = 0, slot = place % Slots; optimizer < turn.Optimizers.Length; optimizer++)
            {
                if (HasTerm(optimizer, slot) && !slots.Contains(slot))
                    slots.Add(slot);
            }
        }

        return slots;
    }

    /// <summary>Every rank must call.</summary>
    public void Take(BatchScore? score, RunContext<TBatch> run)
    {
        Array.Clear(_rows);
        _rows[0] = score?.Samples ?? 0;
        for (int i = 0; i < score?.Terms.Count; i++)
        {
            LossTerm term = score.Terms[i];
            _rows[term.Slot] += term.Kind == LossPart.Samples ? 0 : term.Items;
            for (int optimizer = 0; optimizer < turn.Optimizers.Length; optimizer++)
            {
                if (turn.Trains(optimizer, term))
                    _rows[((optimizer + 1) * Slots) + term.Slot] = 1;
            }
        }

        if (run.World.Size > 1)
            JoinRanks(run);
    }

    private void JoinRanks(RunContext<TBatch> run)
    {
        const int Missed = 1, TookPart = 2;
        ISharesLayers? shared = run.FindCallback<ISharesLayers>();
        double[] sums = [.. _rows, .. Enumerable.Range(0, shared is null ? 0 : run.World.Size).Select(rank => rank != run.World.Rank ? 0 : shared!.HasTakenPart ? TookPart : Missed)];
        run.Stage = BatchStage.Counting;
        run.SumOverBatch(sums);
        run.Stage = BatchStage.AfterBackward;
        sums.AsSpan(0, _rows.Length).CopyTo(_rows);

        Span<double> ranks = sums.AsSpan(_rows.Length);
        IsUneven = ranks.Count(TookPart) is > 1 and int sharing && _rows.AsSpan(Slots).ContainsAnyInRange(1, sharing - 1);
        // A rank without a forward pass lacks this batch in its running statistics. One that has not answered is ending the run.
        if (ranks.Contains(Missed) && ranks.Contains(TookPart) && !ranks.Contains(0))
            run.World.CopyBuffers(run.Model, ranks.IndexOf(TookPart), isWanted: !shared!.HasTakenPart);
    }
}
