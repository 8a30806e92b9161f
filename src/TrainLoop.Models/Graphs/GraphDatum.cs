namespace TrainLoop.Models;

/// <summary>One graph with its labels. It shares the arrays that it is given, and holds no tensor.</summary>
public sealed class GraphDatum : IDatum<GraphDatum, GraphBatch>
{
    private readonly int[,] _nodes, _edges;
    private readonly int[,]? _edgeFeatures;
    private readonly float[] _labels;

    /// <summary>Checks that the parts fit together.</summary>
    /// <param name="nodes">A row per node, with the category of each of its features, from 0.</param>
    /// <param name="edges">A row per directed edge: the node that it leaves and the node that it enters. An undirected edge appears twice.</param>
    /// <param name="labels">The graph's labels; none for a graph that is only predicted.</param>
    /// <param name="edgeFeatures">A row per edge, with the category of each of its features.</param>
    public GraphDatum(int[,] nodes, int[,] edges, float[] labels, int[,]? edgeFeatures = null)
    {
        ArgumentNullException.ThrowIfNull(nodes);
        ArgumentNullException.ThrowIfNull(edges);
        ArgumentNullException.ThrowIfNull(labels);
        (_nodes, _edges, _labels, _edgeFeatures) = (nodes, edges, labels, edgeFeatures);
        if (nodes.Length == 0)
        {
            throw new ArgumentException("The graph has no node, or its nodes have no feature. Give at least one of each; a feature may be 0 everywhere.",
                nameof(nodes));
        }

        if (EdgeCount > 0 && edges.GetLength(1) != 2)
            throw new ArgumentException(Invariant($"The edges have {edges.GetLength(1)} columns. Give a row of two nodes per edge."), nameof(edges));
        foreach (int node in edges)
        {
            if (node < 0 || node >= NodeCount)
                throw new ArgumentException(Invariant($"An edge has the node {node}. Number the graph's nodes from 0 to {NodeCount - 1}."), nameof(edges));
        }

        if (edgeFeatures is not null && edgeFeatures.GetLength(0) != EdgeCount)
        {
            throw new ArgumentException(Invariant(
                $"The graph has {EdgeCount} edges and features for {edgeFeatures.GetLength(0)}. Give a row per edge."), nameof(edgeFeatures));
        }
    }

    /// <summary>The number of nodes.</summary>
    public int NodeCount => _nodes.GetLength(0);

    /// <summary>The number of directed edges.</summary>
    public int EdgeCount => _edges.GetLength(0);

    /// <summary>The graph's labels.</summary>
    public IReadOnlyList<float> Labels => _labels;

    /// <summary>For <see cref="GraphNetworkOptions.DegreeHistogram"/>: entry D is the number of nodes that D edges enter.</summary>
    public static long[] DegreeHistogram(IEnumerable<GraphDatum> graphs)
    {
        Dictionary<int, int> counts = graphs.SelectMany(graph => graph.Degrees()).CountBy(degree => degree).ToDictionary();
        return [.. Enumerable.Range(0, counts.Keys.DefaultIfEmpty(-1).Max() + 1).Select(degree => (long)counts.GetValueOrDefault(degree))];
    }

    /// <inheritdoc/>
    public static GraphBatch Collate(IReadOnlyList<GraphDatum> data)
    {
        ArgumentNullException.ThrowIfNull(data);
        List<long> nodes = [], edges = [], edgeFeatures = [], graphOfNode = [];
        foreach ((int number, GraphDatum graph) in data.Index())
        {
            Append(nodes, graph._nodes);
            Append(edges, graph._edges, offset: graphOfNode.Count);
            Append(edgeFeatures, graph._edgeFeatures ?? new int[0, 0]);
            graphOfNode.AddRange(Enumerable.Repeat((long)number, graph.NodeCount));
        }

        int nodeWidth = Common(data.Select(graph => graph._nodes.GetLength(1)), "node features"),
            labels = Common(data.Select(graph => graph._labels.Length), "labels");
        int edgeWidth = Common(data.Where(graph => graph.EdgeCount > 0).Select(graph => graph._edgeFeatures?.GetLength(1) ?? 0), "edge features");
        return new GraphBatch(Table(nodes, nodeWidth), labels == 0 ? zeros([data.Count, 0])
            : tensor([.. data.SelectMany(graph => graph._labels)], [data.Count, labels], ScalarType.Float32))
        {
            Edges = Table(edges, 2),
            EdgeFeatures = edgeWidth == 0 ? null : Table(edgeFeatures, edgeWidth),
            GraphOfNode = tensor(graphOfNode.ToArray()),
        };
    }

    private static void Append(List<long> cells, int[,] rows, int offset = 0)
    {
        foreach (int cell in rows)
            cells.Add((long)cell + offset);
    }

    private static Tensor Table(List<long> cells, int width) =>
        cells.Count == 0 ? zeros(0, width, ScalarType.Int64) : tensor(cells.ToArray(), [cells.Count / width, width]);

    private static int Common(IEnumerable<int> counts, string what) => counts.Distinct().ToArray() switch
    {
        [] => 0,
        [var only] => only,
        var several => throw new InvalidOperationException(Invariant(
            $"One graph has {several[0]} {what} and another has {several[1]}. Give all graphs the same number.")),
    };

    private int[] Degrees()
    {
        int[] degrees = new int[NodeCount];
        for (int edge = 0; edge < EdgeCount; edge++)
            degrees[_edges[edge, 1]]++;
        return degrees;
    }
}
