using TorchSharp.Modules;
using static TrainLoop.Models.Layers;

namespace TrainLoop.Models;

internal static class DenseNetworks
{
    private const long Growth = 32, Bottleneck = 128, StemWidth = 64;

    // The stem and three transitions must leave a pixel.
    private const long SmallestImage = 29;

    public static Sequential Of(int[] blocks, long outputs, bool elu)
    {
        Sequential features = nn.Sequential(("conv0", Convolution(3, StemWidth, 7, stride: 2, uniform: true)),
            ("norm0", Norm(StemWidth)), ("act0", Activation(elu)), ("pool0", StemPool()));
        long width = StemWidth;
        foreach ((int index, int layers) in blocks.Index())
        {
            Sequential block = nn.Sequential();
            for (int layer = 1; layer <= layers; layer++, width += Growth)
                block.append(Invariant($"denselayer{layer}"), new DenseLayer(width, elu));
            features.append(Invariant($"denseblock{index + 1}"), block);
            if (index == blocks.Length - 1)
                break;
            features.append(Invariant($"transition{index + 1}"), nn.Sequential(
                ("norm", Norm(width)), ("act", Activation(elu)), ("conv", Convolution(width, width / 2, 1, uniform: true)), ("pool", nn.AvgPool2d(2, stride: 2))));
            width /= 2;
        }

        features.append(Invariant($"norm{blocks.Length + 1}"), Norm(width));
        Linear head = nn.Linear(width, outputs);
        nn.init.zeros_(head.bias!);
        return nn.Sequential(("input", ThreeChannels(SmallestImage)), ("features", features),
            ("relu", nn.ReLU()), ("avgpool", GlobalAverage()), ("classifier", head));
    }

    private static BatchNorm2d Norm(long width) => nn.BatchNorm2d(width, momentum: 0.01);

    /// <summary>Appends new channels to its input.</summary>
    private sealed class DenseLayer : nn.Module<Tensor, Tensor>
    {
        private readonly (string Name, nn.Module<Tensor, Tensor> Layer)[] _layers;

        public DenseLayer(long width, bool elu)
            : base(nameof(DenseLayer))
        {
            _layers =
            [
                ("norm1", Norm(width)), ("act1", Activation(elu)), ("conv1", Convolution(width, Bottleneck, 1, uniform: true)),
                ("norm2", Norm(Bottleneck)), ("act2", Activation(elu)), ("conv2", Convolution(Bottleneck, Growth, 3, uniform: true)),
            ];
            foreach ((string name, nn.Module layer) in _layers)
                register_module(name, layer);
        }

        public override Tensor forward(Tensor input)
        {
            using DisposeScope scope = NewDisposeScope();
            return cat([input, _layers.Aggregate(input, (maps, next) => next.Layer.call(maps))], 1).MoveToOuterDisposeScope();
        }
    }
}
