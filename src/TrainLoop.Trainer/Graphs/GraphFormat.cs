using TrainLoop.Models;

namespace TrainLoop.Trainer;

/// <summary>Graphs whose nodes and edges have categories as features.</summary>
/// <param name="NodeSizes">The categories of each node feature.</param>
/// <param name="EdgeSizes">The same for edges.</param>
/// <param name="Degrees">Entry D counts the training nodes that D edges enter.</param>
internal sealed record GraphFormat(int[] NodeSizes, int[] EdgeSizes, long[] Degrees) : InputFormat
{
    public const string NodeSizesKey = "atom_features_dims", EdgeSizesKey = "bond_features_dims";
    public const int MostCategories = 100_000;

    public static GraphFormat OfMolecules(IEnumerable<GraphDatum> training)
    {
        var usual = new GraphNetworkOptions(GraphArchitecture.Gcn);
        return new GraphFormat([.. usual.NodeCategories], [.. usual.EdgeCategories], GraphDatum.DegreeHistogram(training));
    }

    public static Samples Encode(IReadOnlyList<GraphDatum> graphs) => new((request, target) =>
    {
        GraphBatch batch = GraphDatum.Collate([.. request.Indices.Select(index => graphs[(int)index])]);
        batch.Target = target;
        return batch;
    })
    {
        Describe = () => OfMolecules(graphs),
    };

    /// <summary>With the sizes that a model's section gives.</summary>
    public GraphFormat For(Setting? model)
    {
        int[]? Given(string key) => model?[key] is { HasValue: true } sizes ? [.. sizes.Items.Select(size => size.AsInt(most: MostCategories))] : null;
        return this with { NodeSizes = Given(NodeSizesKey) ?? NodeSizes, EdgeSizes = Given(EdgeSizesKey) ?? EdgeSizes };
    }

    public override long[] Shape() => [];

    public override LabelledDataset ReadUnlabelled(string path, Setting options, ICollection<string> notes)
    {
        RawGraph[] graphs = [.. Directory.Exists(path) ? OgbFiles.Graphs(path) : GraphLines.Read(path, options, withLabels: false)];
        return new LabelledDataset(Encode(graphs), new float[graphs.Length, 0]);
    }

    public Samples Encode(RawGraph[] graphs) => Encode(Array.ConvertAll(graphs, graph => graph.Checked(this))) with
    {
        Names = Array.Exists(graphs, graph => graph.Id is not null) ? new RowNames("id", Array.ConvertAll(graphs, graph => graph.Id ?? "")) : null,
    };
}
