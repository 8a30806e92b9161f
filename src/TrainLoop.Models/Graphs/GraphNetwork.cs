using TorchSharp.Modules;
using TorchSharp.Utils;

namespace TrainLoop.Models;

/// <summary>
/// Predicts logits for whole graphs. It stores them as the batch's output, so it goes into a
/// <see cref="TopLevelModule{TBatch}"/> as it is. Build it outside any dispose scope, after <c>torch.manual_seed</c>.
/// </summary>
public sealed class GraphNetwork : nn.Module<GraphBatch, Tensor?>
{
    [ComponentName(Name = "atom")] private readonly FeatureTables _atoms;
    [ComponentName(Name = "bond")] private readonly FeatureTables? _bonds;
    [ComponentName(Name = "convs")] private readonly ModuleList<GraphConvolution> _convolutions;
    [ComponentName(Name = "norms")] private readonly ModuleList<nn.Module<Tensor, Tensor>> _norms;
    [ComponentName(Name = "jump")] private readonly LayerReadout? _layerReadout;
    [ComponentName(Name = "pool")] private readonly GraphReadout _graphReadout;
    [ComponentName(Name = "head")] private readonly Linear _head;

    /// <summary>A network with fresh weights.</summary>
    public GraphNetwork(GraphNetworkOptions options)
        : base(nameof(GraphNetwork))
    {
        ArgumentNullException.ThrowIfNull(options);
        Options = options.Checked();
        int width = options.Width, normed = options.Depth - (!IsDeeper && options.JumpingKnowledge == JumpingKnowledge.None ? 1 : 0);
        _atoms = new(options.NodeCategories, width, "node", nameof(options.NodeCategories));
        _bonds = options.UsesEdgeFeatures ? new(options.EdgeCategories, width, "edge", nameof(options.EdgeCategories)) : null;
        _convolutions = new([.. Enumerable.Range(0, options.Depth).Select(layer => GraphConvolution.Of(options, isBare: layer == normed))]);
        _norms = new([.. Enumerable.Range(0, normed).Select(_ => GraphLayers.Norm(width, options.BatchNorm))]);
        _layerReadout = IsDeeper || options.JumpingKnowledge == JumpingKnowledge.None ? null : new(options.JumpingKnowledge, width, options.Depth);
        _graphReadout = new(options.Pooling, width);
        _head = nn.Linear(_graphReadout.Width, options.Outputs);
        RegisterComponents();
    }

    /// <summary>The network's shape.</summary>
    public GraphNetworkOptions Options { get; }

    private bool IsDeeper => Options.Architecture == GraphArchitecture.DeeperGcn;

    /// <summary>Sets the batch's output, of shape [graphs, tasks].</summary>
    /// <returns>Null: the network has no penalty.</returns>
    public override Tensor? forward(GraphBatch input)
    {
        ArgumentNullException.ThrowIfNull(input);
        using DisposeScope scope = NewDisposeScope();
        Tensor nodes = _atoms.call(input.Input);
        long[] graphOfNode = Numbers(input.GraphOfNode, nameof(input.GraphOfNode), input.Count, "graphs");
        if (graphOfNode.Length != nodes.size(0))
        {
            throw new InvalidOperationException(Invariant(
                $"The batch has {nodes.size(0)} nodes and its GraphOfNode has {graphOfNode.Length} values. Give one per node."));
        }

        Neighbourhood edges = EdgesOf(input, nodes);
        nodes = IsDeeper ? ThroughBlocks(nodes, edges) : ThroughLayers(nodes, edges);
        input.Output = _head.call(_graphReadout.call(nodes, new Segments(graphOfNode, input.Count, nodes.device))).MoveToOuterDisposeScope();
        return null;
    }

    private static long[] Numbers(Tensor values, string member, long count, string what)
    {
        long[] numbers = values.CopyAsInt64s();
        return numbers.AsSpan().IndexOfAnyExceptInRange(0, count - 1) is >= 0 and int wrong
            ? throw new InvalidOperationException(Invariant($"The batch's {member} has the number {numbers[wrong]}. Number its {what} from 0 to {count - 1}."))
            : numbers;
    }

    private Neighbourhood EdgesOf(GraphBatch batch, Tensor nodes)
    {
        if (batch.Edges.shape is not [var count, 2])
            throw new InvalidOperationException(Invariant($"The batch's Edges have shape {batch.Edges.shape}. Give a row of two nodes per edge."));
        if (_bonds is not null && count > 0 && batch.EdgeFeatures?.size(0) != count)
        {
            throw new InvalidOperationException(Invariant(
                $"{Options.Architecture} needs features for the batch's {count} edges. Give a row for each, or set EdgeCategories to an empty list."));
        }

        Tensor? features = _bonds is null ? null : count == 0 ? nodes.narrow(0, 0, 0) : _bonds.call(batch.EdgeFeatures!);
        return new(Ends(0), Ends(1), nodes.size(0), features, nodes.device);

        long[] Ends(int column) => Numbers(batch.Edges.select(1, column), nameof(batch.Edges), nodes.size(0), "nodes");
    }

    private Tensor ThroughLayers(Tensor nodes, Neighbourhood edges)
    {
        var outputs = new Tensor[_convolutions.Count];
        for (int layer = 0; layer < outputs.Length; layer++)
        {
            nodes = _convolutions[layer].call(nodes, edges);
            outputs[layer] = nodes = layer < _norms.Count ? Dropped(_norms[layer].NormaliseAndActivate(nodes, Options.UsedActivation, Options.ActivationFirst)) : nodes;
        }

        return _layerReadout?.call(outputs) ?? nodes;
    }

    private Tensor ThroughBlocks(Tensor nodes, Neighbourhood edges)
    {
        nodes = _convolutions[0].call(nodes, edges);
        foreach ((GraphConvolution convolution, nn.Module<Tensor, Tensor> norm) in _convolutions.Zip(_norms).Skip(1))
        {
            nodes = Options.Block switch
            {
                GraphBlock.ResPlus => nodes.Plus(convolution.call(Dropped(Activated(nodes)), edges)),
                GraphBlock.Res => Dropped(nodes.Plus(Activated(convolution.call(nodes, edges)))),
                _ => Dropped(Activated(convolution.call(nodes, edges))),
            };

            Tensor Activated(Tensor rows) => norm.NormaliseAndActivate(rows, Options.UsedActivation);
        }

        return Dropped(_norms[0].Normalise(nodes));
    }

    private Tensor Dropped(Tensor nodes) => nn.functional.dropout(nodes, Options.DropoutRate, training);
}
