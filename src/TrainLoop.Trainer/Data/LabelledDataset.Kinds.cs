using TrainLoop.Models;

namespace TrainLoop.Trainer;

// The ways in which a program supplies data. Labels have shape [samples] or [samples, labels].
public sealed partial class LabelledDataset
{
    /// <summary>Any dataset of inputs and labels. It is read once now, to learn its labels.</summary>
    public static LabelledDataset From(IDataset<SupervisedBatch> dataset)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        using DisposeScope scope = NewDisposeScope();
        Tensor LabelsOf(int[] rows)
        {
            using DisposeScope inner = NewDisposeScope();
            return dataset.Load(new BatchRequest([.. rows.Select(row => (long)row)])).Target.MoveToOuterDisposeScope();
        }

        return From(dataset, cat([.. Enumerable.Range(0, (int)Require.Positive(dataset.Count)).Chunk(256).Select(LabelsOf)]));
    }

    /// <summary>Any dataset, with labels that are already known. They take the place of its batches' targets.</summary>
    public static LabelledDataset From(IDataset<SupervisedBatch> dataset, Tensor labels)
    {
        ArgumentNullException.ThrowIfNull(dataset);
        return Of(dataset.Count, labels, new Samples((request, target) =>
        {
            SupervisedBatch batch = dataset.Load(request);
            batch.Target = target;
            return batch;
        }));
    }

    /// <summary>Images in memory, which the caller keeps alive.</summary>
    /// <param name="images">Bytes of shape [images, height, width, 1 or 3].</param>
    /// <param name="labels">Their labels.</param>
    /// <param name="transform">By default, <see cref="ImageTransform.Cropping"/>.</param>
    public static LabelledDataset FromImages(Tensor images, Tensor labels, ImageTransform? transform = null) =>
        Of((images ?? throw new ArgumentNullException(nameof(images))).size(0), labels, (transform ?? ImageTransform.Cropping()).Over(index => images[index]));

    /// <summary>Texts, which come in a <see cref="TextBatch"/>.</summary>
    public static LabelledDataset FromTexts(IReadOnlyList<string> texts, Tensor labels) =>
        Of((texts ?? throw new ArgumentNullException(nameof(texts))).Count, labels, new TextFormat("text", TextFormat.DefaultFeatures).Encode(texts));

    /// <summary>Graphs with their labels, which come in a <see cref="GraphBatch"/>. They are enumerated once, so a <c>Select</c> is a transform at loading.</summary>
    public static LabelledDataset FromGraphs(IEnumerable<GraphDatum> graphs)
    {
        GraphDatum[] all = [.. graphs];
        return all.DistinctBy(graph => graph.Labels.Count).ToArray() is [{ Labels.Count: > 0 and int width }]
            ? new LabelledDataset(GraphFormat.Encode(all), Grid.Of(all.Length, width, (row, label) => all[row].Labels[label]))
            : throw new ArgumentException("There is no graph, or the graphs lack labels or differ in their number. Give each the same.", nameof(graphs));
    }

    private static LabelledDataset Of(long count, Tensor labels, Samples inputs)
    {
        ArgumentNullException.ThrowIfNull(labels);
        if (labels.dim() is not (1 or 2) || labels.size(0) != count || labels.NumberOfElements == 0)
            throw new ArgumentException(Invariant($"There are {count} samples, and the labels have shape {labels.shape}. Give one or more labels for each."), nameof(labels));
        float[] values = ValuesOf(labels);
        int width = values.Length / (int)count;
        return new LabelledDataset(inputs, Grid.Of((int)count, width, (row, label) => values[(row * width) + label]));
    }

    internal static float[] ValuesOf(Tensor numbers)
    {
        using DisposeScope scope = NewDisposeScope();
        return numbers.detach().to(ScalarType.Float32, CPU).contiguous().Elements<float>().ToArray();
    }
}
