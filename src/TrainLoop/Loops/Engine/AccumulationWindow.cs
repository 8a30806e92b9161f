namespace TrainLoop;

/// <summary>
/// Weights the batches of a step so that their gradients add up to that of one large batch. Each loss is divided by its own
/// number of items in the whole step, which is counted before the first forward pass.
/// </summary>
internal sealed class AccumulationWindow<TBatch>(LossSet<TBatch> losses)
    where TBatch : class, IMiniBatch
{
    private readonly long[] _totals = new long[losses.Count + 1];
    private readonly Queue<long[]> _planned = new();
    private int? _leadingSlot;

    public double LossScale { get; set; } = 1;

    public bool HasGradients => _leadingSlot is not null;

    public void Plan(TBatch batch)
    {
        long[] items = new long[_totals.Length];
        items[Slot(LossTerm.Samples)] = batch.Count;
        for (int loss = 0; loss < losses.Count; loss++)
            items[Slot(loss)] = losses.ItemCount(loss, batch);
        for (int slot = 0; slot < items.Length; slot++)
            _totals[slot] += items[slot];
        _planned.Enqueue(items);
    }

    /// <summary>
    /// Replaces the next planned counts by the real ones, which differ if the batch was skipped (null), changed or not planned.
    /// </summary>
    /// <returns>The factor that corrects the gradients so far. It is exact if all losses count in proportion.</returns>
    public double Settle(BatchScore? score)
    {
        long before = _totals[_leadingSlot ?? 0];
        if (_planned.TryDequeue(out long[]? planned))
        {
            for (int slot = 0; slot < planned.Length; slot++)
                _totals[slot] -= planned[slot];
        }

        _totals[Slot(LossTerm.Samples)] += score?.Samples ?? 0;
        foreach (LossTerm term in score?.Terms.Where(term => term.Kind != LossTerm.Samples) ?? [])
            _totals[Slot(term.Kind)] += term.Items;
        return _leadingSlot is { } leading ? (double)before / _totals[leading] : 1;
    }

    /// <summary>The same for the planned batches that never came.</summary>
    public double SettleRest()
    {
        double factor = 1;
        while (_planned.Count > 0)
            factor *= Settle(null);
        return factor;
    }

    /// <summary>Adds the gradients of the batch's share of the step's loss.</summary>
    public void Backward(BatchScore score, IRunContext run, StepStages<TBatch> stages)
    {
        if (!score.Terms.Exists(term => term.Root.requires_grad))
        {
            throw new InvalidOperationException(
                $"No gradient flows from the losses {Quoted(score.Terms.Select(term => term.Name))} to the model. Compute them from the model's output without detach, argmax or no_grad, "
                + "and leave a parameter unfrozen. A loss with nothing to say about a batch should return 0 from ItemCount.");
        }

        _leadingSlot ??= Slot(score.Terms.Find(term => term.Kind != LossTerm.Samples)?.Kind ?? LossTerm.Samples);
        if (score.Terms is [{ RootGradient: { } gradient } only])
        {
            only.Root.backward([Scaled(gradient, only)]);
            return;
        }

        Tensor total = Scaled(score.Terms[0].Differentiable(), score.Terms[0]);
        foreach (LossTerm term in score.Terms.Skip(1))
            total = total.Plus(term.Differentiable(), ShareOf(term));
        stages.Backward(run, total);
    }

    private double ShareOf(LossTerm term) => LossScale * term.Weight * term.Items / _totals[Slot(term.Kind)];

    private Tensor Scaled(Tensor tensor, LossTerm term) => ShareOf(term) == 1 ? tensor : tensor.Times(ShareOf(term));

    private static int Slot(int kind) => kind + 1;
}
