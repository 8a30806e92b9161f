using TorchSharp.Modules;
using TrainLoop.Inspection;

namespace TrainLoop.Tests;

public sealed class SummaryTests
{
    [Fact]
    public void The_table_has_shapes_counts_and_trainability()
    {
        using var culture = new CultureScope("de-DE");
        Sequential net = nn.Sequential(nn.Sequential(nn.Linear(4, 300), nn.ReLU()), nn.BatchNorm1d(300), nn.Linear(300, 3));
        Array.ForEach([.. net.named_parameters().Where(entry => entry.name is "0.0.weight" or "0.0.bias" or "2.bias")], entry => entry.parameter.requires_grad = false);

        Assert.Equal(
            """
            Layer  Type         Output    Parameters  Trainable
            0.0    Linear       [2, 300]       1,500  no
            0.1    ReLU         [2, 300]           0
            1      BatchNorm1d  [2, 300]         600  yes
            2      Linear       [2, 3]           903  partly
            3,003 parameters: 1,500 trainable, 1,503 frozen
            """,
            ModelSummary.Of(net, ones(2, 4)).ToString());
    }

    [Fact]
    public void It_changes_no_weight_mode_batch_or_random_number()
    {
        Sequential net = Classifier(noisy: true).append(new FunctionLayer(input => input + randn_like(input)));
        ((nn.Module)net[3]).eval();
        using TopLevelModule<SupervisedBatch> model = TopLevelModule.Supervised(net);
        var batch = new SupervisedBatch(randn(5, 4), zeros(5));
        (double[] weights, byte[] random) = (net.Weights(), TorchRandom.State());

        Assert.Equal(163, ModelSummary.Of(model, batch).Parameters);

        Assert.Equal(weights, net.Weights());
        Assert.Equal(random, TorchRandom.State());
        Assert.Equal([true, true, true, false, true, true], net.children().Select(layer => layer.training));
        Refused(() => _ = batch.Output, "no Output yet");
    }

    [Fact]
    public void Tuples_tied_weights_own_parameters_and_unused_layers_are_shown()
    {
        ModelSummary summary = ModelSummary.Of(new Unusual(), zeros([2, 5], ScalarType.Int64));

        Assert.Equal(["_embedding", "_gru", "_head", "", "unused"], summary.Layers.Select(layer => layer.Name));
        Assert.Equal([21, 72, 21, 7, 2], summary.Layers.Select(layer => layer.Parameters));
        Assert.Equal(21 + 72 + 7 + 2, summary.Parameters);
        Assert.Contains("[2, 5, 3] [1, 2, 3]", summary.ToString(), StringComparison.Ordinal);
        Assert.Empty(summary.Layers[^1].OutputShapes);
    }

    private sealed class Unusual : nn.Module<Tensor, Tensor>
    {
        private readonly Linear _head = nn.Linear(3, 7, hasBias: false);
        private readonly Embedding _embedding = nn.Embedding(7, 3);
        private readonly GRU _gru = nn.GRU(3, 3, batchFirst: true);
        private readonly Parameter _offset = nn.Parameter(zeros(7));

        public Unusual()
            : base(nameof(Unusual))
        {
            _head.weight = _embedding.weight!;
            RegisterComponents();
            register_module("unused", nn.Linear(1, 1));
        }

        public override Tensor forward(Tensor input) => _head.call(_gru.call(_embedding.call(input)).Item1) + _offset;
    }
}
