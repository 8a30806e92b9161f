namespace TrainLoop;

/// <summary>
/// Weights the batches of a step so that their gradients, over all ranks, add up to that of one large batch. Each loss is
/// divided by its own number of items in the whole step, which is counted before the first forward pass.
/// </summary>
internal sealed class AccumulationWindow<TBatch>(Turn<TBatch> turn, IProcessGroup world)
    where TBatch : class, IMiniBatch
{
    private readonly long[] _own = new long[turn.Losses.Count + 1];
    private readonly Queue<long[]> _planned = new();
    private long[]? _others;
    private int? _leadingSlot;

    public Turn<TBatch> Turn => turn;

    public double LossScale { get; set; } = 1;

    /// <summary>This rank's batches that count.</summary>
    public List<BatchScore> Scores { get; } = [];

    private long LeadingTotal => _leadingSlot is { } slot ? Total(slot) : 1;

    /// <summary>Counts batches that are still to come. Every rank must call.</summary>
    public void Plan(List<TBatch?> batches)
    {
        if (batches.Count == 1 && world.Size == 1)
            return;
        long before = LeadingTotal;
        foreach (TBatch? batch in batches)
        {
            long[] items = new long[_own.Length];
            for (int kind = LossPart.Samples; batch is not null && kind < turn.Losses.Count; kind++)
                _own[Slot(kind)] += items[Slot(kind)] = kind == LossPart.Samples ? batch.Count : turn.Losses.ItemCount(kind, batch);
            _planned.Enqueue(items);
        }

        CountOthers();
        Rescale((double)before / LeadingTotal);
    }

    /// <summary>
    /// Replaces the next planned counts by the real ones, which differ if the batch was skipped (null), changed or not planned.
    /// The gradients so far are corrected, exactly if all losses count in proportion.
    /// </summary>
    public void Settle(BatchScore? score)
    {
        long before = LeadingTotal;
        DropNextPlan();
        _own[Slot(LossPart.Samples)] += score?.Samples ?? 0;
        foreach (LossTerm term in score?.Terms.Where(term => term.Kind != LossPart.Samples) ?? [])
            _own[Slot(term.Kind)] += term.Items;
        Rescale((double)before / LeadingTotal);
    }

    /// <summary>Does the same for the batches that never came and for those of other ranks, and leaves the step's true gradients.</summary>
    public void Complete()
    {
        long before = LeadingTotal;
        while (_planned.Count > 0)
            DropNextPlan();
        CountOthers();
        Rescale((double)before / LeadingTotal / LossScale);
        if (world.Size > 1)
            world.SumGradients([.. turn.Optimizers.SelectMany(optimizer => optimizer.Parameters())]);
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

        _leadingSlot ??= Slot(score.Terms.Find(term => term.Kind != LossPart.Samples)?.Kind ?? LossPart.Samples);
        if (turn.Owned is { } owned)
            BackwardForEach(score, owned, run, stages);
        else if (score.Terms is [{ RootGradient: { } gradient } only])
            only.Root.backward([Scaled(gradient, only)]);
        else
            stages.Backward(run, Sum(score.Terms));
    }

    private static int Slot(int kind) => kind + 1;

    // A term that a callback or the model adds belongs to every optimizer whose parameters it reaches.
    private void BackwardForEach(BatchScore score, IReadOnlyList<string>[] owned, IRunContext run, StepStages<TBatch> stages)
    {
        for (int index = 0; index < owned.Length; index++)
        {
            List<LossTerm> terms = score.Terms.FindAll(term => term.Root.requires_grad && (term.Kind == LossPart.Samples || owned[index].Contains(term.Name)));
            Tensor[] parameters = [.. turn.Optimizers[index].Parameters().Where(parameter => parameter.requires_grad)];
            if (terms.Count > 0 && parameters.Length > 0)
                stages.Backward(run, Sum(terms), parameters, keepsGraph: index < owned.Length - 1);
        }
    }

    private Tensor Sum(List<LossTerm> terms) =>
        terms.Skip(1).Aggregate(Scaled(terms[0].Differentiable(), terms[0]), (total, term) => total.Plus(term.Differentiable(), ShareOf(term)));

    private long Total(int slot) => _own[slot] + (_others?[slot] ?? 0);

    private double ShareOf(LossTerm term) => LossScale * term.Weight * term.Items / Total(Slot(term.Kind));

    private Tensor Scaled(Tensor tensor, LossTerm term) => ShareOf(term) == 1 ? tensor : tensor.Times(ShareOf(term));

    private void DropNextPlan()
    {
        if (!_planned.TryDequeue(out long[]? planned))
            return;
        for (int slot = 0; slot < planned.Length; slot++)
            _own[slot] -= planned[slot];
    }

    private void CountOthers()
    {
        if (world.Size == 1)
            return;
        _others = Array.ConvertAll(_own, items => -items);
        foreach ((int index, long items) in world.Gather<long>(_own, "the step's sizes").Index())
            _others[index % _own.Length] += items;
    }

    private void Rescale(double factor)
    {
        if (factor == 1)
            return;
        using IDisposable noGradients = no_grad();
        foreach (Tensor gradient in turn.Optimizers.SelectMany(optimizer => optimizer.Gradients()))
            gradient.TimesInPlace(factor);
    }
}
