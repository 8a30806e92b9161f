using System.Runtime.CompilerServices;

namespace TrainLoop;

/// <summary>Adapts other sources of data to <see cref="IDataset{TBatch}"/>, and takes parts of a dataset.</summary>
public static class Datasets
{
    /// <summary>A list of samples that collate themselves.</summary>
    public static IDataset<TBatch> FromList<TDatum, TBatch>(IReadOnlyList<TDatum> data)
        where TDatum : IDatum<TDatum, TBatch>
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(data);
        return new IndexedDataset<TDatum, TBatch>(data.Count, index => data[(int)index]);
    }

    /// <summary>A TorchSharp dataset whose items name their input and target. It is not disposed.</summary>
    public static IDataset<SupervisedBatch> FromTorchSharp(utils.data.Dataset dataset, string input = "data", string target = "label") =>
        FromTorchSharp<Dictionary<string, Tensor>, SupervisedDatum, SupervisedBatch>(dataset, item => new(Field(item, input), Field(item, target)));

    /// <summary>Any TorchSharp dataset, with a function that turns its items into samples. It is not disposed.</summary>
    public static IDataset<TBatch> FromTorchSharp<TItem, TDatum, TBatch>(utils.data.Dataset<TItem> dataset, Func<TItem, TDatum> toDatum)
        where TDatum : IDatum<TDatum, TBatch>
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(dataset);
        ArgumentNullException.ThrowIfNull(toDatum);
        return new IndexedDataset<TDatum, TBatch>(dataset.Count, index => toDatum(dataset.GetTensor(index)));
    }

    /// <summary>Ready-made batches, enumerated once per pass. A loop neither shuffles nor resizes them.</summary>
    /// <param name="batches">The batches.</param>
    /// <param name="slice">For several ranks, which all read the same batches: gives the samples of a batch that lie in a range. A plain <see cref="SupervisedBatch"/> needs none.</param>
    public static IDataset<TBatch> FromBatches<TBatch>(IEnumerable<TBatch> batches, Func<TBatch, Range, TBatch>? slice = null)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(batches);
        return FromBatches(_ => batches, batches.TryGetNonEnumeratedCount(out int count) ? count : null, slice);
    }

    /// <summary>Ready-made batches from a loader of your own. A loop neither shuffles nor resizes them.</summary>
    /// <param name="createLoader">
    /// Given the pass, from 0, returns its batches: the same ones whenever it is asked. Tensors that it makes up to its first batch
    /// last for the pass, and later ones for their batch.
    /// </param>
    /// <param name="batchCount">The batches in a pass, if that is known. Schedules and progress displays use it.</param>
    /// <param name="slice">For several ranks, which all read the same batches: gives the samples of a batch that lie in a range. A plain <see cref="SupervisedBatch"/> needs none.</param>
    public static IDataset<TBatch> FromBatches<TBatch>(Func<int, IEnumerable<TBatch>> createLoader, long? batchCount = null, Func<TBatch, Range, TBatch>? slice = null)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(createLoader);
        Require.NotNegative(batchCount ?? 0, nameof(batchCount));
        return new BatchStream<TBatch>(createLoader, batchCount, slice);
    }

    /// <summary>The given rows of a dataset. They keep their ids and their random streams.</summary>
    public static IDataset<TBatch> Subset<TBatch>(this IDataset<TBatch> dataset, IEnumerable<long> indices)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(dataset);
        long[] rows = [.. indices];
        long count = dataset.Count;
        int wrong = Array.FindIndex(rows, row => row < 0 || row >= count);
        return wrong < 0 ? new SubsetDataset<TBatch>(dataset, rows)
            : throw new ArgumentOutOfRangeException(nameof(indices), Invariant($"The dataset has no row {rows[wrong]}. Use indices from 0 to {count - 1}."));
    }

    /// <summary>Deals the rows at random into two parts, each in the dataset's order.</summary>
    /// <param name="dataset">The dataset to split.</param>
    /// <param name="heldOut">The share of the rows for the second part, such as 0.1.</param>
    /// <param name="seed">The same seed gives the same parts.</param>
    public static (IDataset<TBatch> Kept, IDataset<TBatch> HeldOut) RandomSplit<TBatch>(this IDataset<TBatch> dataset, double heldOut, int seed = 0)
        where TBatch : class, IMiniBatch
    {
        ArgumentNullException.ThrowIfNull(dataset);
        int size = (int)Math.Round(dataset.Count * Require.Fraction(heldOut), MidpointRounding.AwayFromZero);
        if (size == 0 || size == dataset.Count)
            throw new ArgumentOutOfRangeException(nameof(heldOut), Invariant($"Holding out {heldOut} of {dataset.Count} rows leaves one part empty. Change heldOut."));
        long[] order = SeededRandom.Permutation(dataset.Count, SeededRandom.For(seed, RandomPurpose.Split));
        return (dataset.Subset(order[size..].Order()), dataset.Subset(order[..size].Order()));
    }

    /// <summary>Stacks one tensor of each sample along a new first axis.</summary>
    /// <param name="data">The samples.</param>
    /// <param name="field">Picks the tensor from a sample.</param>
    /// <param name="fieldName">Names the field in an error; the compiler fills it in.</param>
    public static Tensor Stack<TDatum>(this IReadOnlyList<TDatum> data, Func<TDatum, Tensor> field, [CallerArgumentExpression(nameof(field))] string fieldName = "")
    {
        Tensor[] tensors = [.. data.Select(field)];
        long[] shape = tensors.Length > 0 ? tensors[0].shape : throw new ArgumentException("There are no samples to stack.", nameof(data));
        int odd = Array.FindIndex(tensors, tensor => !tensor.shape.AsSpan().SequenceEqual(shape));
        return odd < 0 ? stack(tensors) : throw new ArgumentException(
            Invariant($"Cannot stack '{fieldName}': sample 0 of the batch has shape {shape}, and sample {odd} has {tensors[odd].shape}. Pad or resize them to one shape."),
            nameof(data));
    }

    private static Tensor Field(Dictionary<string, Tensor> item, string name) => item.GetValueOrDefault(name)
        ?? throw new KeyNotFoundException($"The item has no '{name}', only {Quoted(item.Keys)}. Pass the right names to FromTorchSharp.");

    private sealed class IndexedDataset<TDatum, TBatch>(long count, Func<long, TDatum> get) : Dataset<TDatum, TBatch>
        where TDatum : IDatum<TDatum, TBatch>
        where TBatch : class, IMiniBatch
    {
        public override long Count => count;

        public override TDatum Get(long index, Random random) => get(index);
    }

    private sealed class SubsetDataset<TBatch>(IDataset<TBatch> whole, long[] rows) : IDataset<TBatch>
        where TBatch : class, IMiniBatch
    {
        public long Count => rows.Length;

        public LoaderDefaults Defaults => whole.Defaults;

        public TBatch Load(BatchRequest request) => whole.LoadOrExplain(request with { Indices = [.. request.Indices.Select(index => rows[index])] });

        public object IdOf(long index) => whole.IdOf(rows[index]);
    }
}
