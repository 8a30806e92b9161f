namespace TrainLoop.Models;

/// <summary>
/// Several graphs as one, without edges between them. Its input has a row of whole-number features per node; its target and
/// output have a row per graph. Losses and metrics for a <see cref="SupervisedBatch"/> serve for it too.
/// </summary>
/// <param name="nodes">Of shape [nodes, features].</param>
/// <param name="target">Of shape [graphs, labels].</param>
public class GraphBatch(Tensor nodes, Tensor target) : SupervisedBatch(nodes, target)
{
    /// <summary>Of shape [edges, 2]: the node that each edge leaves and the node that it enters.</summary>
    public required Tensor Edges { get; set; }

    /// <summary>Whole numbers of shape [edges, features], if the edges have any.</summary>
    public Tensor? EdgeFeatures { get; set; }

    /// <summary>The number of each node's graph, from 0.</summary>
    public required Tensor GraphOfNode { get; set; }

    /// <summary>The number of graphs.</summary>
    public override int Count => (int)Target.size(0);
}
