namespace TrainLoop.Models;

/// <summary>The edges of a batch, as every layer of one forward pass sees them.</summary>
/// <param name="from">The node that each edge leaves.</param>
/// <param name="to">The node that it enters.</param>
/// <param name="nodes">The number of nodes.</param>
/// <param name="features">A vector per edge, or null.</param>
/// <param name="device">Where the network runs.</param>
internal sealed class Neighbourhood(long[] from, long[] to, long nodes, Tensor? features, Device device)
{
    private readonly Tensor _from = Segments.IndexOf(from, device);

    public Segments Incoming { get; } = new(to, nodes, device);

    public Tensor? Features => features;

    /// <summary>The same with exactly one loop per node, whose vector is the mean of the node's other incoming ones.</summary>
    public Neighbourhood WithLoops => field ??= ReplaceLoops();

    /// <summary>For each edge, the row of the node that it leaves.</summary>
    public Tensor Senders(Tensor perNode) => perNode.index_select(0, _from);

    /// <summary>For each edge, the row of the node that it enters.</summary>
    public Tensor Receivers(Tensor perNode) => Incoming.Spread(perNode);

    /// <summary>ReLU of each sender's vector plus its edge's.</summary>
    public Tensor RectifiedMessages(Tensor perNode) => (features is null ? Senders(perNode) : Senders(perNode).Plus(features)).relu();

    private Neighbourhood ReplaceLoops()
    {
        long[] kept = [.. Enumerable.Range(0, from.Length).Where(edge => from[edge] != to[edge]).Select(edge => (long)edge)];
        long[] keptTo = Array.ConvertAll(kept, edge => to[edge]), all = [.. Enumerable.Range(0, (int)nodes).Select(node => (long)node)];
        Tensor? keptFeatures = features?.index_select(0, Segments.IndexOf(kept, device));
        Tensor? withLoops = keptFeatures is null ? null : cat([keptFeatures, new Segments(keptTo, nodes, device).Mean(keptFeatures)]);
        return new([.. kept.Select(edge => from[edge]), .. all], [.. keptTo, .. all], nodes, withLoops, device);
    }
}
