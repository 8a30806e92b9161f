namespace TrainLoop;

/// <summary>The losses that a phase computes.</summary>
internal sealed class LossSet<TBatch>(KeyValuePair<string, ILoss<TBatch>>[] losses, StepStages<TBatch> stages)
    where TBatch : class, IMiniBatch
{
    public static LossSet<TBatch> None { get; } = new([], new());

    public int Count => losses.Length;

    public IEnumerable<string> Keys => losses.Select(loss => loss.Key);

    public IEnumerable<(string Key, double Weight)> Weights => losses.Select(loss => (loss.Key, loss.Value.Weight));

    public LossSet<TBatch> Only(IReadOnlyList<string> keys) => new([.. losses.Where(loss => keys.Contains(loss.Key))], stages);

    public long ItemCount(int loss, TBatch batch) => losses[loss].Value.CheckedItemCount(batch);

    /// <summary>A metric that is itself a loss, and has the key of one, takes its place in the total too.</summary>
    public LossSet<TBatch> ReplacedBy(IDictionary<string, IMetric<TBatch>> metrics) => new(
        [.. losses.Select(loss => metrics.TryGetValue(loss.Key, out IMetric<TBatch>? metric) && metric is ILoss<TBatch> other ? new(loss.Key, other) : loss)], stages);

    public Tensor Total(IRunContext run, TBatch batch)
    {
        var score = new BatchScore();
        Compute(run, batch, score, []);
        return score.Terms.Count == 0 ? throw new InvalidOperationException("No loss has anything to say about this batch. Add one that is not TrainingOnly to the training loop's Losses.")
            : score.Terms.Select(term => term.Exact().Times(term.Weight)).Aggregate((total, term) => total.Plus(term));
    }

    public void Compute(IRunContext run, TBatch batch, BatchScore score, IAdjustsLoss<TBatch>[] adjusters)
    {
        for (int index = 0; index < losses.Length; index++)
        {
            (string name, ILoss<TBatch> loss) = losses[index];
            // The mean over no items would be NaN.
            if (ItemCount(index, batch) is not (> 0 and long items))
                continue;
            if (stages.AreStandard && adjusters.Length == 0 && (loss as IWorksOut<TBatch>)?.TryWorkOut(batch) is { } worked)
                score.Terms.Add(new LossTerm(name, worked.Output, new Reading(worked.Value), loss.Weight, items, index) { RootGradient = worked.Gradient });
            else
                score.Terms.Add(LossTerm.Of(name, loss.CheckedValues(batch, Adjusted(run, name, loss, batch, adjusters), items), loss.Weight, items, index));
        }
    }

    private Tensor Adjusted(IRunContext run, string name, ILoss<TBatch> loss, TBatch batch, IAdjustsLoss<TBatch>[] adjusters) => adjusters is [.. var earlier, var last]
        ? last.AdjustLoss(run, name, batch, () => Adjusted(run, name, loss, batch, earlier))
        : stages.ComputeLoss(run, name, loss, batch);
}
