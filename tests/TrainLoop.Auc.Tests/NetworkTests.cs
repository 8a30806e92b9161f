using TorchSharp.Modules;
using TrainLoop.Models;

namespace TrainLoop.Auc.Tests;

public sealed class NetworkTests
{
    [Theory]
    [InlineData("resnet20", 269_137, "layer3.2.conv2.weight", false, 0.1)]
    [InlineData("resnet18", 11_177_025, "layer2.0.downsample.0.weight", false, 0.1)]
    [InlineData("densenet121", 6_954_881, "features.transition1.conv.weight", true, 0.01)]
    public void An_image_network_has_its_size_and_first_weights_and_trains(string name, long parameters, string convolution, bool uniform, double momentum)
    {
        manual_seed(0);
        using nn.Module<Tensor, Tensor> net = name switch { "resnet20" => Networks.ResNet20(), "resnet18" => Networks.ResNet18(), _ => Networks.DenseNet121() };
        Assert.Equal(parameters, net.parameters().Sum(parameter => parameter.numel()));
        Assert.All(net.modules().OfType<BatchNorm2d>(), norm => Assert.Equal(momentum, norm.momentum));

        Tensor weight = net.named_parameters().Single(entry => entry.name == convolution).parameter;
        double deviation = Math.Sqrt(2.0 / ((weight.size(0) + weight.size(1)) * weight.size(2) * weight.size(3)));
        Assert.Equal(1, weight.std().item<float>() / deviation, 0.03);
        Assert.Equal(uniform, weight.abs().max().item<float>() <= Math.Sqrt(3) * deviation * 1.0001);

        using var model = TopLevelModule.Supervised(net, Optim.Sgd(0.01));
        var loop = new TrainLoop<SupervisedBatch>(new SupervisedDataset(rand(2, 1, 29, 29), Floats(0, 1)),
            model)
        { Losses = { ["ce"] = Loss.BinaryCrossEntropy() } };
        loop.Pipeline.On(LoopEvent.GradientsReady, run => Assert.Equal(net.parameters().Count(), run.Optimizer.Gradients().Count));
        loop.Run();
        Assert.Equal(1, model.Progress.Step);
        Refused(() => net.call(zeros(2, 2, 32, 32)), "[2, 2, 32, 32]", "3 channels or 1");
        if (name == "densenet121")
            Refused(() => net.call(zeros(2, 3, 28, 28)), "28 × 28", "29 × 29");
    }

    [Fact]
    public void An_mlp_with_outputs_returns_logits_and_dropout_leaves_its_names_alone()
    {
        manual_seed(0);
        using nn.Module<Tensor, Tensor> net = new Mlp([6, 5, 4], norm: MlpNorm.None, activation: () => nn.ELU(), outputs: 3), linear = new Mlp([6], outputs: 1);
        Assert.Equal([(7 * 5) + (6 * 4) + (5 * 3), 7], new[] { net, linear }.Select(one => one.parameters().Sum(parameter => parameter.numel())));
        Tensor logits = net.call(randn(50, 6) * 50);
        Assert.Equal([50, 3], logits.shape);
        Assert.True(logits.min().item<float>() < -1 && logits.max().item<float>() > 1);
        using var dropping = new Mlp([6, 5, 4], norm: MlpNorm.None, outputs: 3, dropout: 0.5);
        Assert.Equal(net.state_dict().Keys, dropping.state_dict().Keys);
        Assert.NotEqual(dropping.call(ones(8, 6)).Numbers(), dropping.call(ones(8, 6)).Numbers());
        Refused(() => _ = new Mlp([6], outputs: 0), "1 or more");
    }

    [Theory]
    [InlineData(1, true)]
    [InlineData(3, false)]
    public void A_warm_start_loads_all_but_the_head(int savedClasses, bool weightsOnly)
    {
        using var folder = new TempFolder();
        string path = folder.PathOf("pretrained.safetensors");
        using var donor = TopLevelModule.Supervised(Networks.ResNet20(savedClasses));
        donor.Save(path, weightsOnly);

        var net = Networks.ResNet20();
        double[] head = net.Weights()[^65..];
        LoadResult result = WarmStart.Load(net, path);
        Assert.Equal(["linear.weight", "linear.bias"], result.MissingKeys);
        Assert.All(net.state_dict().ExceptBy(result.MissingKeys, entry => entry.Key), entry =>
            Assert.Equal(donor.Model.state_dict()[entry.Key].Numbers(), entry.Value.Numbers()));
        Assert.Equal(head, net.Weights()[^65..]);

        Refused(() => WarmStart.Load(new Mlp([2, 2], outputs: 1), path), "no tensor for this model");
        Refused(() => WarmStart.Load(net, path, head: "fc"), "no layer 'fc'", "'linear'");
        Refused(() => WarmStart.Load(net, folder.PathOf("absent")), "no such file");
    }
}
