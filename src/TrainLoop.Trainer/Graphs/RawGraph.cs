using TrainLoop.Models;

namespace TrainLoop.Trainer;

/// <summary>A graph as a file has it, which can still say where it came from.</summary>
internal sealed class RawGraph
{
    private readonly GraphDatum _graph;
    private readonly string _place;

    /// <param name="place">Its file and line.</param>
    /// <param name="nodes">The features of each node.</param>
    /// <param name="edges">Pairs of nodes.</param>
    /// <param name="edgeFeatures">Those of each edge; without any, every edge has the single feature 0.</param>
    /// <param name="isDirected">If not, an edge that is listed in one direction gets the other too.</param>
    public RawGraph(string place, int[][] nodes, int[][] edges, int[][]? edgeFeatures, bool isDirected)
    {
        _place = place;
        edgeFeatures ??= [.. edges.Select(int[] (_) => [0])];
        if (edgeFeatures.Length != edges.Length || Array.Exists(edges, edge => edge.Length != 2))
            throw Mistake("each edge needs two nodes, and a row of features if any edge has one.");
        (NodeSizes, EdgeSizes) = (SizesOf(nodes, "node"), SizesOf(edgeFeatures, "edge"));
        HashSet<(int, int)> listed = [.. edges.Select(edge => (edge[0], edge[1]))];
        (int Edge, int From)[] all = [.. edges.SelectMany(IEnumerable<(int, int)> (edge, i) => isDirected || listed.Contains((edge[1], edge[0])) ? [(i, 0)] : [(i, 0), (i, 1)])];
        try
        {
            _graph = new GraphDatum(
                Grid.Of(nodes.Length, NodeSizes.Length, (node, feature) => nodes[node][feature]),
                Grid.Of(all.Length, 2, (i, end) => edges[all[i].Edge][end ^ all[i].From]),
                [],
                Grid.Of(all.Length, EdgeSizes.Length, (i, feature) => edgeFeatures[all[i].Edge][feature]));
        }
        catch (ArgumentException error)
        {
            throw Mistake(ReasonOf(error));
        }
    }

    public string? Id { get; init; }

    /// <summary>NaN where one is missing.</summary>
    public float[] Labels { get; init; } = [];

    /// <summary>For each feature, one more than its highest value.</summary>
    public int[] NodeSizes { get; }

    public int[] EdgeSizes { get; }

    public GraphDatum Unchecked => _graph;

    public TrainerException Mistake(string problem) => new($"{_place}: {problem}");

    public GraphDatum Checked(GraphFormat format)
    {
        Check(NodeSizes, format.NodeSizes, "node", GraphFormat.NodeSizesKey);
        if (_graph.EdgeCount > 0 && format.EdgeSizes.Length > 0)
            Check(EdgeSizes, format.EdgeSizes, "edge", GraphFormat.EdgeSizesKey);
        return _graph;
    }

    private void Check(int[] own, int[] allowed, string kind, string key)
    {
        if (own.Length != allowed.Length)
            throw Mistake(Invariant($"its {kind}s have {Counted(own.Length, "feature")}, and the model reads {allowed.Length}. Give all graphs the same features."));
        if (Enumerable.Range(0, own.Length).FirstOrDefault(feature => own[feature] > allowed[feature], -1) is >= 0 and int wrong)
            throw Mistake(Invariant($"{kind} feature {wrong + 1} has the value {own[wrong] - 1}, and the model knows 0 to {allowed[wrong] - 1}. Correct it, or train with larger model.{key}."));
    }

    private int[] SizesOf(int[][] rows, string kind) =>
        Array.TrueForAll(rows, row => row.Length > 0 && row.Length == rows[0].Length && Array.TrueForAll(row, value => value is >= 0 and < GraphFormat.MostCategories))
            ? [.. Enumerable.Range(0, rows.FirstOrDefault()?.Length ?? 0).Select(feature => rows.Max(row => row[feature]) + 1)]
            : throw Mistake(Invariant($"every {kind} needs the same number of features, each a category from 0 to {GraphFormat.MostCategories - 1}."));
}
