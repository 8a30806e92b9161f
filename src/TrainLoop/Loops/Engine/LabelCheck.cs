namespace TrainLoop;

/// <summary>
/// The first output tells how many classes there are. That is the moment to check all labels that are in memory, rather than
/// fail on one of them hours later.
/// </summary>
internal sealed class LabelCheck<TBatch>(TrainLoop<TBatch> loop, IDataset<TBatch> dataset) : Callback<TBatch>
    where TBatch : class, IMiniBatch
{
    private bool _done;

    public override int Order => int.MaxValue;

    public override void OnForwardEnd(IRunContext run, TBatch batch)
    {
        if (_done)
            return;
        _done = true;
        if (dataset is not SupervisedDataset data || batch is not SupervisedBatch first || !HasOwnTargets(first, data))
            return;
        Check(first, data, loop.Losses.Values.Concat<object>(loop.Metrics.Values), "training");
        foreach ((EvalLoop<TBatch>? other, string name) in new[] { (loop.Validation, "validation"), (loop.Test, "test") })
        {
            // An evaluation's own callbacks might translate its labels.
            if (other is { Dataset: SupervisedDataset held, Callbacks.Count: 0 })
                Check(first, held, other.Metrics.Values.Concat<object>(loop.EvaluateLosses ? loop.Losses.Values : []), name);
        }
    }

    private static bool HasOwnTargets(SupervisedBatch batch, SupervisedDataset data)
    {
        if (batch.Indices.Count == 0)
            return false;
        Tensor own = data.Load(new BatchRequest(batch.Indices)).Target.to(batch.Target.device);
        return own.dtype == batch.Target.dtype && own.Equals(batch.Target);
    }

    private static void Check(SupervisedBatch batch, SupervisedDataset data, IEnumerable<object> readers, string name)
    {
        foreach (ClassLabels labels in readers.OfType<IAccompanied>().Select(reader => reader.Companion).OfType<ClassLabels>())
            labels.CheckDataset(batch.Output, data.Targets, name);
    }
}
