using TorchSharp.Modules;
using TorchSharp.Utils;

namespace TrainLoop.Models;

/// <summary>Graph attention, in its first and second versions.</summary>
internal sealed class AttentionConvolution : GraphConvolution
{
    private const double Slope = 0.2;

    [ComponentName(Name = "W")] private readonly Linear _sender;
    [ComponentName(Name = "V")] private readonly Linear? _receiver;
    [ComponentName(Name = "E")] private readonly Linear? _edge;
    [ComponentName(Name = "a")] private readonly Parameter? _ofSum;
    [ComponentName(Name = "a_src")] private readonly Parameter? _ofSender;
    [ComponentName(Name = "a_dst")] private readonly Parameter? _ofReceiver;
    [ComponentName(Name = "a_e")] private readonly Parameter? _ofEdge;
    [ComponentName(Name = "c")] private readonly Parameter _bias;
    private readonly long _heads, _headWidth;
    private readonly double _dropout;
    private readonly bool _averagesHeads;

    public AttentionConvolution(GraphNetworkOptions options, bool averagesHeads)
    {
        long width = options.Width;
        (_heads, _headWidth, _dropout, _averagesHeads) = (options.Heads, averagesHeads ? width : width / options.Heads, options.DropoutRate, averagesHeads);
        (_sender, _edge, _bias) = (Map(hasBias: options.V2), options.UsesEdgeFeatures ? Map(hasBias: false) : null, GraphLayers.Zeros(width));
        if (options.V2)
            (_receiver, _ofSum) = (Map(hasBias: true), Vectors());
        else
            (_ofSender, _ofReceiver, _ofEdge) = (Vectors(), Vectors(), _edge is null ? null : Vectors());
        RegisterComponents();

        Linear Map(bool hasBias) => GraphLayers.XavierLinear(width, _heads * _headWidth, hasBias);

        Parameter Vectors() => nn.Parameter(nn.init.xavier_uniform_(empty(_heads, _headWidth)));
    }

    public override Tensor forward(Tensor nodes, Neighbourhood edges)
    {
        edges = edges.WithLoops;
        Tensor mapped = ByHead(_sender.call(nodes)), messages = edges.Senders(mapped);
        Tensor? features = _edge is null ? null : ByHead(_edge.call(edges.Features!));
        Tensor scores;
        if (_receiver is not null)
        {
            Tensor sum = messages.Plus(edges.Receivers(ByHead(_receiver.call(nodes))));
            scores = Along(_ofSum!, nn.functional.leaky_relu(features is null ? sum : sum.Plus(features), Slope));
        }
        else
        {
            Tensor sum = edges.Senders(Along(_ofSender!, mapped)).Plus(edges.Receivers(Along(_ofReceiver!, mapped)));
            scores = nn.functional.leaky_relu(features is null ? sum : sum.Plus(Along(_ofEdge!, features)), Slope);
        }

        Tensor weights = nn.functional.dropout(edges.Incoming.Softmax(scores), _dropout, training), heads = edges.Incoming.Sum(messages.mul(weights.unsqueeze(2)));
        return (_averagesHeads ? heads.mean([1]) : heads.flatten(1)).Plus(_bias);
    }

    private static Tensor Along(Tensor vectors, Tensor rows) => rows.mul(vectors).sum(2);

    private Tensor ByHead(Tensor rows) => rows.reshape(rows.size(0), _heads, _headWidth);
}
