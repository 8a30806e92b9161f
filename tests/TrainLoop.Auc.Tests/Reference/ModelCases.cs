using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using TrainLoop.Models;

namespace TrainLoop.Auc.Tests;

/// <summary>Runs the cases of networks.</summary>
internal static class ModelCases
{
    // From a parameter's name to its symbol in the formulas, which is how the cases name it.
    private static readonly (string Pattern, string Symbol)[] Symbols =
    [
        (@"^(atom|bond)\.(\d+)\.weight$", "$1$2"), (@"^convs\.(\d+)\.(F\.)?", "$1."), (@"^norms\.(\d+)\.", "$1.N."),
        (@"^pool\.G\.F", "G"), (@"^pool\.", ""), (@"^jump\.J\.", "J."), (@"^head\.", "Head."),
    ];

    public static void Graph(ReferenceCase one)
    {
        using var network = new GraphNetwork(new GraphNetworkOptions(Enum.Parse<GraphArchitecture>(one["model"].Text(), ignoreCase: true)).With(one["args"]));
        network.to(ScalarType.Float64);
        var parameters = network.named_parameters()
            .ToDictionary(entry => Symbols.Aggregate(entry.name, (name, rule) => Regex.Replace(name, rule.Pattern, rule.Symbol)), entry => entry.parameter);
        JsonObject weights = one["weights"]!.AsObject();
        Assert.Equal(weights.Select(weight => weight.Key).Order(), parameters.Keys.Order());
        using IDisposable noGradients = no_grad();
        foreach ((string name, JsonNode? values) in weights)
        {
            Assert.Equal(values.Shape(), parameters[name].shape);
            parameters[name].copy_(values.Tensor());
        }

        var batch = new GraphBatch(one["nodes"].Tensor(ScalarType.Int64), zeros(one["graph_of_node"].Longs().Max() + 1, 1))
        {
            Edges = one["edges"].Tensor(ScalarType.Int64),
            EdgeFeatures = one["edge_features"]?.Tensor(ScalarType.Int64),
            GraphOfNode = one["graph_of_node"].Tensor(ScalarType.Int64),
        };
        network.call(batch);
        one.Compare(one.Expected, batch.Output.Numbers(), "logits");
    }

    public static void Image(ReferenceCase one)
    {
        (int classes, bool elu) = (one["args"]!["num_classes"].Ints()[0], one["args"]!["activations"].Text() == "elu");
        using nn.Module<Tensor, Tensor> network = one["model"].Text() switch
        {
            "resnet20" => Networks.ResNet20(classes, elu),
            "resnet18" => Networks.ResNet18(classes, elu),
            "densenet121" => Networks.DenseNet121(classes, elu),
            var unknown => throw new InvalidDataException($"There is no model {unknown}."),
        };
        network.to(ScalarType.Float64);
        using DisposeScope scope = NewDisposeScope();
        using IDisposable noGradients = no_grad();
        foreach ((string name, Tensor weight) in network.named_parameters())
            weight.copy_(Pattern(name, weight.shape) / Math.Sqrt(weight.numel() / weight.size(0)));
        Tensor images = Pattern("images", one["shape"].Longs());
        double[] training = network.call(images).Numbers();
        network.eval();
        one.Compare(one.Expected, [.. training, .. network.call(images).Numbers()], "logits");
    }

    // Whole numbers below 2^53, so that every program gets the same bits.
    private static Tensor Pattern(string name, long[] shape)
    {
        Tensor position = arange(shape.Aggregate(1L, (count, length) => count * length), ScalarType.Float64) + (double)name.Sum(letter => letter);
        return ((position.square().fmod(1009.0) / 504.0) - 1.0).reshape(shape);
    }
}
