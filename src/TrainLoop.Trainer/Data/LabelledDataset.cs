namespace TrainLoop.Trainer;

/// <summary>
/// A dataset whose labels are known without loading its inputs, as the samplers need them. Its batches have a target of
/// shape [samples, labels], and their indices are positions in this dataset.
/// </summary>
public sealed partial class LabelledDataset : IDataset<SupervisedBatch>
{
    private readonly float[,] _labels;
    private readonly long[]? _samples;

    internal LabelledDataset(Samples inputs, float[,] labels, long[]? samples = null) => (Inputs, _labels, _samples) = (inputs, labels, samples);

    /// <inheritdoc/>
    public long Count => _labels.GetLength(0);

    /// <summary>The number of labels that each sample has.</summary>
    public int LabelCount => _labels.GetLength(1);

    internal Samples Inputs { get; }

    /// <summary>For each of the inputs, the row of its file that it came from; by default, its own position.</summary>
    internal int[]? FileRows { get; init; }

    /// <summary>One label of one sample.</summary>
    public float LabelOf(long index, int label = 0) => _labels[index, label];

    /// <summary>All labels, as a new tensor of shape [samples, labels].</summary>
    public Tensor Targets() => tensor(_labels);

    /// <inheritdoc/>
    public SupervisedBatch Load(BatchRequest request)
    {
        ArgumentNullException.ThrowIfNull(request);
        float[] target = new float[request.Indices.Count * LabelCount];
        for (int i = 0; i < target.Length; i++)
            target[i] = _labels[request.Indices[i / LabelCount], i % LabelCount];
        return Inputs.Load(
            _samples is null ? request : request with { Indices = [.. request.Indices.Select(SampleOf)] },
            LabelCount > 0 ? tensor(target, [request.Indices.Count, LabelCount]) : zeros(request.Indices.Count, 0));
    }

    /// <summary>Some of the samples, numbered from 0 in the order given.</summary>
    public LabelledDataset Subset(IEnumerable<long> indices)
    {
        long[] chosen = [.. indices];
        return new LabelledDataset(Inputs, Grid.Of(chosen.Length, LabelCount, (row, label) => _labels[chosen[row], label]), Array.ConvertAll(chosen, SampleOf)) { FileRows = FileRows };
    }

    /// <summary>Keeps one label, and drops the samples where it is NaN.</summary>
    public LabelledDataset WithLabel(int label)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(label);
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(label, LabelCount);
        return Relabelled(index => _labels[index, label]).Subset(Indices().Where(index => !float.IsNaN(_labels[index, label])));
    }

    /// <summary>Changes each batch when it is read.</summary>
    /// <param name="transform">Is given the batch, and its request with the randomness that it may use.</param>
    public LabelledDataset WithTransform(Action<SupervisedBatch, BatchRequest> transform)
    {
        ArgumentNullException.ThrowIfNull(transform);
        return new LabelledDataset(Inputs with { Load = Transformed }, _labels, _samples) { FileRows = FileRows };

        SupervisedBatch Transformed(BatchRequest request, Tensor target)
        {
            SupervisedBatch batch = Inputs.Load(request, target);
            transform(batch, request);
            return batch;
        }
    }

    /// <summary>
    /// Makes a binary set with few positives from one whose label is a class id. The lower half of the classes is negative and is
    /// kept whole, and positives are dropped until they have their share.
    /// </summary>
    /// <param name="ratio">The positives' share, above 0 and up to 0.5. At 0.5, all samples are kept.</param>
    /// <param name="shuffle">Whether the samples are shuffled before and after they are chosen.</param>
    /// <param name="seed">The source of that order.</param>
    public LabelledDataset Imbalanced(double ratio, bool shuffle = true, int seed = 0)
    {
        if (ratio is not (> 0 and <= 0.5))
            throw new ArgumentOutOfRangeException(nameof(ratio), Invariant($"ratio is {ratio}. Use a share above 0 and up to 0.5."));
        float ClassOf(long index) => Math.Max(0, _labels[index, 0]);
        int firstPositive = Indices().Select(ClassOf).Distinct().Count() / 2;
        Random random = SeededRandom.For(seed, RandomPurpose.Split, Count);
        IEnumerable<long> Mixed(long[] indices) => shuffle ? SeededRandom.Permutation(indices.Length, random).Select(i => indices[i]) : indices;

        long[] order = [.. Mixed([.. Indices()])], negatives = [.. order.Where(index => ClassOf(index) < firstPositive)];
        return Relabelled(index => ClassOf(index) < firstPositive ? 0 : 1)
            .Subset(Mixed(ratio == 0.5 ? order : [.. negatives, .. order.Except(negatives).Take((int)(ratio / (1 - ratio) * negatives.Length))]));
    }

    internal IEnumerable<long> Indices() => Enumerable.Range(0, (int)Count).Select(index => (long)index);

    internal long SampleOf(long index) => _samples?[index] ?? index;

    internal long FileRowOf(long index) => FileRows?[SampleOf(index)] ?? SampleOf(index);

    private LabelledDataset Relabelled(Func<long, float> label) => new(Inputs, Grid.Of((int)Count, 1, (row, _) => label(row)), _samples) { FileRows = FileRows };
}
