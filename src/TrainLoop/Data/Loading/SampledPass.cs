namespace TrainLoop;

/// <summary>A pass whose batches a sampler chose from a dataset.</summary>
internal sealed class SampledPass<TBatch> : IPass<TBatch>
    where TBatch : class, IMiniBatch
{
    private readonly IDataset<TBatch> _dataset;
    private readonly Func<long, object> _idOf;
    private readonly BatchRequest _template;
    private readonly long[][] _batches;

    public SampledPass(DataSource<TBatch> source, int pass)
    {
        (_dataset, _idOf) = (source.Dataset, source.Dataset.IdOf);
        _template = new BatchRequest([]) { Seed = source.Seed, Pass = pass, IsTraining = source.IsTraining };
        source.World.RequireSame([("the dataset's Count", Invariant($"{source.Request.SampleCount}")), ("the number of batches", Invariant($"{source.BatchCount}")), ("Seed", Invariant($"{source.Seed}"))]);
        SamplerRequest request = source.Request with { Pass = pass };
        long declared = source.BatchCount!.Value;
        // One more than declared is enough to refuse a sampler that never ends.
        _batches = source.Remembered?.Pass == pass ? source.Remembered.Batches : [.. source.Sampler.Batches(request, SeededRandom.For(source.Seed, RandomPurpose.Order, pass))
            .Take((int)Math.Min(declared + 1, int.MaxValue)).Select(batch => batch.ToArray())];

        string sampler = NameOf(source.Sampler.GetType());
        if (_batches.Length != declared)
        {
            throw new InvalidOperationException(Invariant(
                $"The Sampler {sampler} declares {declared} batches but gave {(_batches.Length > declared ? "more" : "fewer")}. Make its BatchCount, or IndexCount, agree with what it gives."));
        }

        if (Array.Find(_batches, batch => batch.Length == 0 || batch.AsSpan().ContainsAnyExceptInRange(0, request.SampleCount - 1)) is { } wrong)
            throw new InvalidOperationException(Invariant($"The Sampler {sampler} gave the batch {wrong}. Give one or more indices from 0 to {request.SampleCount - 1}."));
        if (source.World.Size > 1 && source.Sampler != IndexSampler.Shuffled && source.Sampler != IndexSampler.InOrder)
            _batches = OfMainRank(source.World, _batches);
        if (source.Remembered is { } plan)
            (plan.Pass, plan.Batches) = (pass, _batches);
        if (source.World.Size > 1)
            _batches = Array.ConvertAll(_batches, batch => batch[source.World.ShareOf(batch.Length)]);
    }

    public int MaxWorkers => int.MaxValue;

    public bool IsEmptyAt(long position) => position < _batches.Length && _batches[position].Length == 0;

    public TBatch? Load(long position, int epoch)
    {
        if (position >= _batches.Length)
            return null;
        TBatch batch = _dataset.LoadOrExplain(_template with { Indices = _batches[position], Epoch = epoch });
        // A gather is new and aligned already.
        if (_dataset is not SupervisedDataset)
            batch = batch.OwnAlignedCopy();
        (batch as MiniBatch)?.ComesFrom(_batches[position], _idOf);
        return batch;
    }

    public void Dispose()
    {
    }

    // A sampler that learns has seen other samples on each rank.
    private static long[][] OfMainRank(IProcessGroup world, long[][] own)
    {
        var plan = new PassPlan { Pass = 0, Batches = own };
        using var state = new StateBag();
        if (world.Rank == 0)
            plan.SaveState(state);
        world.CopyFromMain(state, "the sampler's batches");
        plan.LoadState(state);
        return plan.Batches;
    }
}
