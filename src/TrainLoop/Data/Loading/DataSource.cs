namespace TrainLoop;

/// <summary>A dataset with the settings that turn it into batches.</summary>
internal sealed class DataSource<TBatch>
    where TBatch : class, IMiniBatch
{
    public DataSource(IDataset<TBatch> dataset, ISampler sampler, int batchSize, bool dropLast = false)
    {
        (Dataset, Sampler) = (dataset, sampler);
        var stream = dataset as IBatchStream<TBatch>;
        Request = new SamplerRequest(stream is null ? dataset.Count : 0, batchSize, dropLast);
        BatchCount = stream is null ? sampler.BatchCount(Request) : stream.BatchCount;
    }

    public IDataset<TBatch> Dataset { get; }

    public ISampler Sampler { get; }

    public SamplerRequest Request { get; }

    /// <summary>The batches in a pass; null for a stream of unknown length.</summary>
    public long? BatchCount { get; }

    public required int Seed { get; init; }

    public required int Workers { get; init; }

    /// <summary>The ranks, each of which loads its own share of every batch.</summary>
    public required IProcessGroup World { get; init; }

    public bool IsTraining { get; init; }

    /// <summary>Where the latest pass is kept, for a sampler that could not choose it again.</summary>
    public PassPlan? Remembered { get; init; }

    /// <summary>A stream that every rank reads whole, and takes its share of.</summary>
    public IBatchStream<TBatch>? SharedStream => World.Size > 1 ? Dataset as IBatchStream<TBatch> : null;

    public IPass<TBatch> Open(int pass) => Dataset is IBatchStream<TBatch> stream ? stream.Open(pass) : new SampledPass<TBatch>(this, pass);
}
