namespace TrainLoop.TaskGraph;

/// <summary>
/// Makes a step's gradients those of one large batch. Within an iteration, each rank's loss counts by its share of that loss's
/// items. Over iterations, the gradients of all slots of <see cref="LossShares"/> but the first are kept apart, for corrections of their own.
/// </summary>
internal sealed class StepGradients(ExecutableGraph selection, GraphEvents run, bool isAccumulated) : IDisposable
{
    private readonly IOptimizer[] _optimizers = [.. selection.Learners.SelectMany(learner => learner.Optimizers)];
    private readonly LossShares? _shares = isAccumulated ? new(selection.LossNodes) : null;
    private SeparateGradients? _separate;
    private double _scale = 1;

    public bool HasOptimizers => _optimizers.Length > 0;

    /// <summary>Back-propagates this rank's losses.</summary>
    public void Add(BatchScore own, List<BatchScore> allRanks)
    {
        long[] items = new long[selection.LossNodes.Length];
        foreach (LossPart part in allRanks.SelectMany(score => score.Parts))
            items[part.Kind] += part.Items;
        _shares?.Add(items);
        _scale = run.LossScale;

        // The factors are divided out in Complete, which thus also averages the gradients that nodes add by themselves.
        double ShareOf(LossTerm term) => _scale * term.Weight * ((double)term.Items * run.World.Size / items[term.Kind]) * (_shares?.WeightOf(term.Kind) ?? 1);
        List<LossTerm> terms = own.Terms.FindAll(term => term.Root.requires_grad);
        if (terms.Count == 0 && own.Terms.Count > 0 && HasOptimizers)
        {
            selection.Owner.Calls.Call<object?>(NameOf(own.Terms), nameof(TaskNode.Backward), null, _ => throw new InvalidOperationException(
                "No gradient flows from the losses to a module that learns. Compute them without detach, argmax or no_grad, and check the task's tags."));
        }

        List<LossTerm>[] groups = terms.Count == 1 ? [terms] : [.. terms.GroupBy(term => (SlotOf(term), TargetsOf(term) is null ? -1 : term.Kind), (_, group) => group.ToList())];
        foreach (List<LossTerm> group in groups)
            selection.Owner.Calls.Call(NameOf(group), nameof(TaskNode.Backward), group, group => Backward(group, ShareOf, keepsGraph: group != groups[^1]));
    }

    /// <summary>Leaves the step's true gradients, the same on all ranks.</summary>
    public void Complete()
    {
        double FactorOf(int slot) => (_shares?.CorrectionOf(slot) ?? 1) / _scale / run.World.Size;
        double factor = FactorOf(0);
        foreach (Tensor gradient in factor == 1 ? [] : _optimizers.SelectMany(optimizer => optimizer.Gradients()))
            gradient.TimesInPlace(factor);
        for (int slot = 1; slot < _shares?.SlotCount; slot++)
            _separate?.Rescale(slot, FactorOf(slot), applied: factor);
        WarnIfApproximate();
        if (run.World.Size == 1)
            return;
        run.World.SumGradients([.. _optimizers.SelectMany(optimizer => optimizer.Parameters())]);
        foreach (nn.Module module in selection.Learners.Select(learner => learner.Module).Distinct())
            run.World.CopyBuffersFromMain(module);
    }

    public void Clear() => Array.ForEach(_optimizers, OptimizerExtensions.ClearGradients);

    public void Dispose() => _separate?.Dispose();

    private int SlotOf(LossTerm term) => _shares?.SlotOf(term.Kind) ?? 0;

    private void WarnIfApproximate()
    {
        if (run.HasWarnedOfWeights || !HasOptimizers || run.World.Rank != 0 || _shares?.Approximated.ToArray() is not [_, ..] names)
            return;
        run.HasWarnedOfWeights = true;
        Warn($"The losses {Quoted(names)} began a step with equal numbers of items and then differed, so their accumulated batches are weighted only approximately. "
            + $"To have them exact, make the one that counts something else a LossNode with an {nameof(LossNode.ItemCount)}.");
    }

    private IReadOnlyList<string>? TargetsOf(LossTerm term) => selection.LossNodes[term.Kind].Targets;

    private string NameOf(List<LossTerm> terms) => terms is [var only] ? selection.LossNodes[only.Kind].Name : string.Join(" + ", terms.Select(term => selection.LossNodes[term.Kind].Name));

    private void Backward(List<LossTerm> terms, Func<LossTerm, double> shareOf, bool keepsGraph)
    {
        Tensor[]? inputs = TargetsOf(terms[0])?.SelectMany(target => ((IModuleNode)selection[target]).Learner.Module.parameters()).Where(parameter => parameter.requires_grad).ToArray<Tensor>();
        if (inputs is [])
            return;
        using IDisposable? apart = SlotOf(terms[0]) is > 0 and int slot
            ? (_separate ??= new()).Catch(slot, [.. _optimizers.SelectMany(optimizer => optimizer.Parameters()).Where(parameter => parameter.requires_grad)]) : null;
        Tensor Scaled(Tensor tensor, LossTerm term) => shareOf(term) is var share && share == 1 ? tensor : tensor.Times(share);
        if (terms is [{ RootGradient: { } gradient } only])
            only.Root.backward([Scaled(gradient, only)], keepsGraph, inputs: inputs);
        else
            terms.Skip(1).Aggregate(Scaled(terms[0].Differentiable(), terms[0]), (total, term) => total.Plus(term.Differentiable(), shareOf(term))).backward(null, keepsGraph, inputs: inputs);
    }
}
