namespace TrainLoop;

/// <summary>The optimizers that share one trip through a step's batches, and the losses that it computes.</summary>
/// <param name="losses">The losses.</param>
/// <param name="optimizers">The optimizers, in the order of their updates.</param>
/// <param name="owned">For each of them the keys of its own losses; null if there is just one optimizer in the model.</param>
internal sealed class Turn<TBatch>(LossSet<TBatch> losses, IOptimizer[] optimizers, IReadOnlyList<string>[]? owned = null)
    where TBatch : class, IMiniBatch
{
    public LossSet<TBatch> Losses => losses;

    public IOptimizer[] Optimizers => optimizers;

    public IReadOnlyList<string>[]? Owned => owned;

    /// <summary>A term that a callback or the model adds belongs to every optimizer whose parameters it reaches.</summary>
    public bool Trains(int optimizer, LossTerm term) => owned is null || term.Kind == LossPart.Samples || owned[optimizer].Contains(term.Name);

    public static Turn<TBatch>[] Of(IOptimizer optimizer, LossSet<TBatch> losses)
    {
        if (optimizer is not SeveralOptimizers several)
            return [new(losses, [optimizer])];
        IReadOnlyList<string>[] owned = several.Recipe.LossesOfParts(losses.Keys);
        return several.Recipe.Alternates
            ? [.. several.Members.Zip(owned, (member, keys) => new Turn<TBatch>(losses.Only(keys), [member], [keys]))]
            : [new(losses, several.Members, owned)];
    }
}
