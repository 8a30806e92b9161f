namespace TrainLoop.TaskGraph;

/// <summary>
/// Makes a step's gradients those of one large batch. Within an iteration, each rank's loss counts by its share of that loss's
/// items. Iterations cannot be counted ahead as in a loop, so each counts by the items of its first loss.
/// </summary>
internal sealed class StepGradients(ExecutableGraph selection, GraphEvents run)
{
    private readonly IOptimizer[] _optimizers = [.. selection.Learners.SelectMany(learner => learner.Optimizers)];
    private long _firstItems, _allItems;
    private double _scale = 1;

    public bool HasOptimizers => _optimizers.Length > 0;

    /// <summary>Back-propagates this rank's losses.</summary>
    public void Add(BatchScore own, List<BatchScore> allRanks)
    {
        long[] items = new long[selection.LossNodes.Length];
        foreach (LossPart part in allRanks.SelectMany(score => score.Parts))
            items[part.Kind] += part.Items;
        // Without loss nodes, gradients are the nodes' own work, and every iteration counts the same.
        long weight = items.Length == 0 ? 1 : Array.Find(items, count => count > 0);
        (_firstItems, _allItems, _scale) = (_firstItems == 0 ? weight : _firstItems, _allItems + weight, run.LossScale);

        // The factors are divided out in Complete, which thus also averages the gradients that nodes add by themselves.
        double ShareOf(LossTerm term) => _scale * term.Weight * ((double)term.Items * run.World.Size / items[term.Kind]) * ((double)weight / _firstItems);
        List<LossTerm> terms = own.Terms.FindAll(term => term.Root.requires_grad);
        if (terms.Count == 0 && own.Terms.Count > 0 && HasOptimizers)
        {
            selection.Owner.Calls.Call<object?>(NameOf(own.Terms), nameof(TaskNode.Backward), null, _ => throw new InvalidOperationException(
                "No gradient flows from the losses to a module that learns. Compute them without detach, argmax or no_grad, and check the task's tags."));
        }

        List<LossTerm>[] groups = terms.Count == 1 ? [terms] : [.. terms.GroupBy(term => TargetsOf(term) is null ? -1 : term.Kind, (_, group) => group.ToList())];
        foreach (List<LossTerm> group in groups)
            selection.Owner.Calls.Call(NameOf(group), nameof(TaskNode.Backward), group, group => Backward(group, ShareOf, keepsGraph: group != groups[^1]));
    }

    /// <summary>Leaves the step's true gradients, the same on all ranks.</summary>
    public void Complete()
    {
        double factor = (_allItems == 0 ? 1 : (double)_firstItems / _allItems) / _scale / run.World.Size;
        foreach (Tensor gradient in factor == 1 ? [] : _optimizers.SelectMany(optimizer => optimizer.Gradients()))
            gradient.TimesInPlace(factor);
        if (run.World.Size == 1)
            return;
        run.World.SumGradients([.. _optimizers.SelectMany(optimizer => optimizer.Parameters())]);
        foreach (nn.Module module in selection.Learners.Select(learner => learner.Module).Distinct())
            run.World.CopyBuffersFromMain(module);
    }

    public void Clear() => Array.ForEach(_optimizers, OptimizerExtensions.ClearGradients);

    private IReadOnlyList<string>? TargetsOf(LossTerm term) => selection.LossNodes[term.Kind].Targets;

    private string NameOf(List<LossTerm> terms) => terms is [var only] ? selection.LossNodes[only.Kind].Name : string.Join(" + ", terms.Select(term => selection.LossNodes[term.Kind].Name));

    private void Backward(List<LossTerm> terms, Func<LossTerm, double> shareOf, bool keepsGraph)
    {
        Tensor[]? inputs = TargetsOf(terms[0])?.SelectMany(target => ((IModuleNode)selection[target]).Learner.Module.parameters()).Where(parameter => parameter.requires_grad).ToArray<Tensor>();
        if (inputs is [])
            return;
        Tensor Scaled(Tensor tensor, LossTerm term) => shareOf(term) is var share && share == 1 ? tensor : tensor.Times(share);
        if (terms is [{ RootGradient: { } gradient } only])
            only.Root.backward([Scaled(gradient, only)], keepsGraph, inputs: inputs);
        else
            terms.Skip(1).Aggregate(Scaled(terms[0].Differentiable(), terms[0]), (total, term) => total.Plus(term.Differentiable(), shareOf(term))).backward(null, keepsGraph, inputs: inputs);
    }
}
