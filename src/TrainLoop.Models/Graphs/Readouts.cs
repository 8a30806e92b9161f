using TorchSharp.Modules;
using TorchSharp.Utils;

namespace TrainLoop.Models;

/// <summary>Combines the outputs of all layers into a vector per node.</summary>
internal sealed class LayerReadout : nn.Module<Tensor[], Tensor>
{
    [ComponentName(Name = "Lstm")] private readonly LSTM? _lstm;
    [ComponentName(Name = "Score")] private readonly Linear? _score;
    [ComponentName(Name = "J")] private readonly Linear _map;
    private readonly JumpingKnowledge _kind;

    public LayerReadout(JumpingKnowledge kind, long width, long layers)
        : base(nameof(LayerReadout))
    {
        long units = Math.Max(1, layers * width / 2);
        if (kind == JumpingKnowledge.Lstm)
            (_lstm, _score) = (nn.LSTM(width, units, batchFirst: true, bidirectional: true), nn.Linear(2 * units, 1));
        (_kind, _map) = (kind, nn.Linear(kind == JumpingKnowledge.Cat ? layers * width : width, width));
        RegisterComponents();
    }

    public override Tensor forward(Tensor[] input) => _map.call(_kind switch
    {
        JumpingKnowledge.Cat => cat(input, 1),
        JumpingKnowledge.Max => stack(input).max(0).values,
        JumpingKnowledge.Lstm => Weighted(stack(input, 1)),
        _ => input[^1],
    });

    private Tensor Weighted(Tensor layers) => layers.mul(_score!.call(_lstm!.call(layers).Item1).softmax(1)).sum(1);
}

/// <summary>Combines the nodes of each graph into one vector.</summary>
internal sealed class GraphReadout : nn.Module<Tensor, Segments, Tensor>
{
    private const int Set2SetRounds = 2;

    [ComponentName(Name = "G")] private readonly TwoLayers? _gate;
    [ComponentName(Name = "Lstm")] private readonly LSTM? _lstm;
    private readonly GraphPooling _kind;

    public GraphReadout(GraphPooling kind, long width)
        : base(nameof(GraphReadout))
    {
        _gate = kind == GraphPooling.Attention ? new(width, 2 * width, 1) : null;
        _lstm = kind == GraphPooling.Set2Set ? nn.LSTM(2 * width, width) : null;
        (_kind, Width) = (kind, _lstm is null ? width : 2 * width);
        RegisterComponents();
    }

    public long Width { get; }

    public override Tensor forward(Tensor nodes, Segments graphs) => _kind switch
    {
        GraphPooling.Mean => graphs.Mean(nodes),
        GraphPooling.Sum => graphs.Sum(nodes),
        GraphPooling.Max => graphs.Max(nodes),
        GraphPooling.Attention => Attend(_gate!.call(nodes), nodes, graphs),
        _ => Set2Set(nodes, graphs),
    };

    private static Tensor Attend(Tensor scores, Tensor nodes, Segments graphs) => graphs.Sum(graphs.Softmax(scores).mul(nodes));

    private Tensor Set2Set(Tensor nodes, Segments graphs)
    {
        Tensor summary = zeros(graphs.Count, Width, nodes.dtype, nodes.device);
        Tensor hidden = zeros(1, graphs.Count, nodes.size(1), nodes.dtype, nodes.device), cell = zeros_like(hidden);
        for (int round = 0; round < Set2SetRounds; round++)
        {
            (_, hidden, cell) = _lstm!.call(summary.unsqueeze(0), (hidden, cell));
            Tensor query = hidden.squeeze(0);
            summary = cat([query, Attend(nodes.mul(graphs.Spread(query)).sum(1, keepdim: true), nodes, graphs)], 1);
        }

        return summary;
    }
}
