namespace TrainLoop;

/// <summary>A batch's way back: one pass or, where gradients must not mix, one for each optimizer and each loss that is kept separate.</summary>
internal readonly struct BackwardPasses<TBatch>(TrainLoop<TBatch> loop, AccumulationWindow<TBatch> window, BatchCounts<TBatch> counts)
    where TBatch : class, IMiniBatch
{
    /// <param name="terms">This rank's; there may be none.</param>
    /// <param name="separate">Keeps the gradients of all slots but <paramref name="leadingSlot"/>; null if nothing is to be kept.</param>
    /// <param name="leadingSlot">The slot that is not kept.</param>
    public void Run(List<LossTerm> terms, SeparateGradients? separate, int? leadingSlot)
    {
        if (terms.Count > 0 && !terms.Exists(term => term.Root.requires_grad))
        {
            throw new InvalidOperationException(
                $"No gradient flows from the losses {Quoted(terms.Select(term => term.Name))} to the model. Compute them from the model's output without detach, argmax or no_grad, "
                + "and leave a parameter unfrozen. A loss with nothing to say about a batch should return 0 from ItemCount.");
        }

        loop.Context.Stage = BatchStage.Backward;
        if (window.Turn.Owned is not null || separate is not null)
            RunEach(terms, separate, leadingSlot);
        else if (terms is [{ RootGradient: { } gradient } only] && !counts.IsUneven)
            only.Root.backward([Scaled(gradient, only)]);
        else if (LossOf(terms) is { } loss)
            loop.Stages.Backward(loop.Context, loss);
        loop.Context.Stage = BatchStage.AfterBackward;
    }

    private void RunEach(List<LossTerm> terms, SeparateGradients? separate, int? leadingSlot)
    {
        (Turn<TBatch> turn, BatchCounts<TBatch> batch) = (window.Turn, counts);
        int? KeptAs(int slot) => separate is null || slot == leadingSlot ? null : slot;
        (int Optimizer, int? Kept)[] passes = [.. Enumerable.Range(0, turn.Optimizers.Length)
            .SelectMany(optimizer => batch.AddSlotsWithTerms([]).Where(slot => batch.HasTerm(optimizer, slot)).Select(slot => (optimizer, KeptAs(slot)))).Distinct()];
        foreach ((int index, (int optimizer, int? kept)) in passes.Index())
        {
            loop.Context.Stage = BatchStage.Backward + index;
            Tensor[] parameters = [.. turn.Optimizers[optimizer].Parameters().Where(parameter => parameter.requires_grad)];
            if (parameters.Length == 0 || LossOf(terms.FindAll(term => term.Root.requires_grad && turn.Trains(optimizer, term) && KeptAs(term.Slot) == kept)) is not { } loss)
                continue;
            using (kept is { } slot ? separate!.Catch(slot, parameters) : null)
                loop.Stages.Backward(loop.Context, loss, parameters, keepsGraph: index < passes.Length - 1);
        }
    }

    // Whatever its own terms go through, a rank owes the other ranks' losses their way back through its samples.
    private Tensor? LossOf(List<LossTerm> terms)
    {
        Tensor? zero = terms.Count == 0 || counts.IsUneven ? loop.Context.FindCallback<ISharesLayers>()?.ZeroLoss() : null;
        if (terms.Count == 0)
            return zero;
        Tensor total = Scaled(terms[0].Differentiable(), terms[0]);
        for (int i = 1; i < terms.Count; i++)
            total = total.Plus(terms[i].Differentiable(), window.ShareOf(terms[i]));
        return zero is null ? total : total.Plus(zero.to(total.dtype));
    }

    private Tensor Scaled(Tensor tensor, LossTerm term) => window.ShareOf(term) is var share and not 1 ? tensor.Times(share) : tensor;
}
