namespace TrainLoop;

/// <summary>A dataset that is read one sample at a time.</summary>
/// <param name="root">Where the files are; part of the samples' default ids.</param>
/// <param name="split">Which part of them this dataset serves; part of the samples' default ids.</param>
public abstract class Dataset<TDatum, TBatch>(string root = "", string split = "") : IDataset<TBatch>
    where TDatum : IDatum<TDatum, TBatch>
    where TBatch : class, IMiniBatch
{
    /// <inheritdoc/>
    public abstract long Count { get; }

    /// <summary>The loader settings of <typeparamref name="TDatum"/>.</summary>
    public virtual LoaderDefaults Defaults => TDatum.Defaults;

    /// <summary>Reads one sample. Workers call this from several threads at once.</summary>
    /// <param name="index">The sample's position, from 0.</param>
    /// <param name="random">The only randomness to use: it depends on the seed, the pass and the index alone.</param>
    public abstract TDatum Get(long index, Random random);

    /// <inheritdoc/>
    public TBatch Load(BatchRequest request)
    {
        ArgumentNullException.ThrowIfNull(request);
        var data = new TDatum[request.Indices.Count];
        for (int i = 0; i < data.Length; i++)
        {
            long index = request.Indices[i];
            try
            {
                data[i] = Get(index, request.RandomFor(index));
            }
            catch (Exception error) when (DataLoadException.Wraps(error))
            {
                throw new DataLoadException(this, [index], error);
            }
        }

        return TDatum.Collate(data);
    }

    /// <inheritdoc/>
    public virtual object IdOf(long index) => new DatumId(NameOf(GetType()), root, split, index);

    /// <summary>The position of the sample with an id. Ids other than <see cref="DatumId"/> are searched one by one.</summary>
    /// <exception cref="KeyNotFoundException">No sample has the id.</exception>
    public virtual long IndexOf(object id)
    {
        ArgumentNullException.ThrowIfNull(id);
        if (id is DatumId { Index: >= 0 } known && known.Index < Count && IdOf(known.Index).Equals(id))
            return known.Index;
        for (long index = 0; index < Count; index++)
        {
            if (IdOf(index).Equals(id))
                return index;
        }

        throw new KeyNotFoundException(Invariant($"{NameOf(GetType())} has no sample with the id {id}. Ask the dataset that the id came from."));
    }

    /// <summary>Fetches a sample again, as a loop with the given seed saw it in the given pass.</summary>
    /// <exception cref="KeyNotFoundException">No sample has the id.</exception>
    public TDatum FromId(object id, int seed = 0, int pass = 0)
    {
        long index = IndexOf(id);
        return Get(index, new BatchRequest([index]) { Seed = seed, Pass = pass }.RandomFor(index));
    }
}
