using TorchSharp.Modules;
using TorchSharp.Utils;

namespace TrainLoop.Models;

/// <summary>Gives each node a new vector from its own and its neighbours'.</summary>
internal abstract class GraphConvolution() : nn.Module<Tensor, Neighbourhood, Tensor>(nameof(GraphConvolution))
{
    public static GraphConvolution Of(GraphNetworkOptions options, bool isBare) => options.Architecture switch
    {
        GraphArchitecture.Gcn => new GcnConvolution(options.Width),
        GraphArchitecture.Gin or GraphArchitecture.Gine => new GinConvolution(options),
        GraphArchitecture.GraphSage => new SageConvolution(options.Width),
        GraphArchitecture.Gat => new AttentionConvolution(options, averagesHeads: isBare),
        GraphArchitecture.Mpnn => new EdgeMatrixConvolution(options),
        GraphArchitecture.Pna => new PnaConvolution(options),
        _ => new DeeperConvolution(options),
    };
}

internal sealed class GcnConvolution : GraphConvolution
{
    [ComponentName(Name = "W")] private readonly Linear _map;
    [ComponentName(Name = "c")] private readonly Parameter _bias;

    public GcnConvolution(long width)
    {
        (_map, _bias) = (GraphLayers.XavierLinear(width, width, hasBias: false), GraphLayers.Zeros(width));
        RegisterComponents();
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges)
    {
        edges = edges.WithLoops;
        Tensor scale = edges.Incoming.BySize(degree => 1 / Math.Sqrt(degree), nodes);
        return edges.Incoming.Sum(edges.Senders(_map.call(nodes).mul(scale))).mul(scale).Plus(_bias);
    }
}

internal sealed class GinConvolution : GraphConvolution
{
    [ComponentName(Name = "F")] private readonly TwoLayers _layers;
    private readonly bool _rectifies;

    public GinConvolution(GraphNetworkOptions options)
    {
        (_layers, _rectifies) = (new(options.Width, 2L * options.Width, options.Width, options), options.Architecture == GraphArchitecture.Gine);
        RegisterComponents();
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges) =>
        _layers.call(nodes.Plus(edges.Incoming.Sum(_rectifies ? edges.RectifiedMessages(nodes) : edges.Senders(nodes))));
}

internal sealed class SageConvolution : GraphConvolution
{
    [ComponentName(Name = "W")] private readonly Linear _neighbours;
    [ComponentName(Name = "V")] private readonly Linear _self;

    public SageConvolution(long width)
    {
        (_neighbours, _self) = (nn.Linear(width, width), nn.Linear(width, width, hasBias: false));
        RegisterComponents();
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges) => _neighbours.call(edges.Incoming.Mean(edges.Senders(nodes))).Plus(_self.call(nodes));
}

internal sealed class EdgeMatrixConvolution : GraphConvolution
{
    [ComponentName(Name = "F")] private readonly TwoLayers _matrices;
    [ComponentName(Name = "W")] private readonly Linear _self;
    [ComponentName(Name = "c")] private readonly Parameter _bias;

    public EdgeMatrixConvolution(GraphNetworkOptions options)
    {
        long width = options.Width;
        (_matrices, _self, _bias) = (new(width, width, width * width, options), nn.Linear(width, width, hasBias: false), GraphLayers.Zeros(width));
        RegisterComponents();
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges)
    {
        Tensor senders = edges.Senders(nodes), matrices = _matrices.call(edges.Features!).reshape(senders.size(0), nodes.size(1), nodes.size(1));
        return _self.call(nodes).Plus(edges.Incoming.Sum(senders.unsqueeze(1).bmm(matrices).squeeze(1))).Plus(_bias);
    }
}

internal sealed class PnaConvolution : GraphConvolution
{
    private const double SmallestVariance = 1e-5;

    [ComponentName(Name = "E")] private readonly Linear? _edge;
    [ComponentName(Name = "M")] private readonly Linear _message;
    [ComponentName(Name = "U")] private readonly Linear _update;
    [ComponentName(Name = "W")] private readonly Linear _output;
    private readonly double _meanLogDegree;

    public PnaConvolution(GraphNetworkOptions options)
    {
        long width = options.Width;
        _edge = options.UsesEdgeFeatures ? nn.Linear(width, width) : null;
        (_message, _update, _output) = (nn.Linear((_edge is null ? 2 : 3) * width, width), nn.Linear(13 * width, width), nn.Linear(width, width));
        _meanLogDegree = options.DegreeHistogram!.Select((count, degree) => count * Math.Log(degree + 1)).Sum() / options.DegreeHistogram!.Sum();
        RegisterComponents();
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges)
    {
        Segments incoming = edges.Incoming;
        Tensor[] ends = [edges.Receivers(nodes), edges.Senders(nodes)];
        Tensor messages = _message.call(cat(_edge is null ? ends : [.. ends, _edge.call(edges.Features!)], 1));
        Tensor mean = incoming.Mean(messages), variance = incoming.Mean(messages.square()).Minus(mean.square());
        Tensor deviation = variance.Clamped(min: SmallestVariance).sqrt().MaskedFill(variance.AtMost(SmallestVariance), 0);
        Tensor summary = cat([mean, incoming.Min(messages), incoming.Max(messages), deviation], 1);
        Tensor amplified = summary.mul(incoming.BySize(degree => Math.Log(degree + 1) / _meanLogDegree, summary));
        Tensor attenuated = summary.mul(incoming.BySize(degree => _meanLogDegree / Math.Log(Math.Max(degree, 1) + 1), summary));
        return _output.call(_update.call(cat([nodes, summary, amplified, attenuated], 1)));
    }
}

internal sealed class DeeperConvolution : GraphConvolution
{
    // Keeps the messages above 0, where every power has a gradient.
    private const double Offset = 1e-7;
    private const double LargestBase = 100;

    [ComponentName(Name = "F")] private readonly TwoLayers _layers;
    [ComponentName(Name = "t")] private readonly Parameter? _factor;
    [ComponentName(Name = "p")] private readonly Parameter? _power;
    private readonly GraphNetworkOptions _options;

    public DeeperConvolution(GraphNetworkOptions options)
    {
        (_options, _layers) = (options, new(options.Width, 2L * options.Width, options.Width, hasBias: false));
        _factor = options is { Aggregation: GraphAggregation.Softmax, LearnT: true } ? nn.Parameter(empty(1).FillInPlace(options.T)) : null;
        _power = options is { Aggregation: GraphAggregation.Power, LearnP: true } ? nn.Parameter(empty(1).FillInPlace(options.P)) : null;
        RegisterComponents();
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges) =>
        _layers.call(nodes.Plus(Aggregate(edges.RectifiedMessages(nodes).Plus(Offset), edges.Incoming)));

    private Tensor Aggregate(Tensor messages, Segments incoming) => _options.Aggregation switch
    {
        GraphAggregation.Softmax => incoming.Sum(incoming.Softmax(_factor is null ? messages.Times(_options.T) : messages.mul(_factor)).mul(messages)),
        GraphAggregation.Power when _power is not null || _options.P != 1 => PowerMean(messages, incoming),
        GraphAggregation.Add => incoming.Sum(messages),
        GraphAggregation.Max => incoming.Max(messages),
        _ => incoming.Mean(messages),
    };

    private Tensor PowerMean(Tensor messages, Segments incoming)
    {
        Tensor power = _power ?? empty(1, messages.dtype, messages.device).FillInPlace(_options.P);
        Tensor mean = incoming.Mean(messages.Clamped(0, LargestBase).pow(power)).Clamped(0, LargestBase), isZero = mean.EqualTo(0.0);
        // The root has no gradient at 0, which is where a node without edges, or a power that underflows, ends up.
        return mean.MaskedFill(isZero, 1).pow(power.reciprocal()).MaskedFill(isZero, 0);
    }
}
