using TorchSharp.Modules;
using TorchSharp.Utils;
using static TrainLoop.Models.Layers;

namespace TrainLoop.Models;

internal static class ResidualNetworks
{
    public static Sequential Small(long outputs, bool elu)
    {
        Sequential network = nn.Sequential(("input", ThreeChannels()), ("conv1", Convolution(3, 16, 3)), ("bn1", nn.BatchNorm2d(16)), ("act", Activation(elu)));
        AddStages(network, [16, 32, 64], blocks: 3, elu, width => new Function(maps => Subsampled(maps, width / 4)));
        Linear head = nn.Linear(64, outputs);
        XavierNormal(head.weight);
        return network.append("avgpool", GlobalAverage()).append("linear", head);
    }

    public static Sequential Large(long outputs, bool elu)
    {
        Sequential network = nn.Sequential(
            ("input", ThreeChannels()), ("conv1", Convolution(3, 64, 7, stride: 2)),
            ("bn1", nn.BatchNorm2d(64)), ("act", Activation(elu)), ("maxpool", StemPool()));
        AddStages(network, [64, 128, 256, 512], blocks: 2, elu, width => nn.Sequential(Convolution(width / 2, width, 1, stride: 2), nn.BatchNorm2d(width)));
        return network.append("avgpool", GlobalAverage()).append("fc", nn.Linear(512, outputs));
    }

    // Every stage but the first opens by halving the image and doubling the width.
    private static void AddStages(Sequential network, long[] widths, int blocks, bool elu, Func<long, nn.Module<Tensor, Tensor>> downsample)
    {
        foreach ((int stage, long width) in widths.Index())
        {
            network.append(Invariant($"layer{stage + 1}"),
                nn.Sequential(Enumerable.Range(0, blocks).Select(block => new Block(width, elu, stage > 0 && block == 0 ? downsample(width) : null))));
        }
    }

    private static Tensor Subsampled(Tensor maps, long padding)
    {
        using Tensor rows = maps.slice(2, 0, maps.size(2), 2), cells = rows.slice(3, 0, maps.size(3), 2);
        return nn.functional.pad(cells, [0, 0, 0, 0, padding, padding]);
    }

    private sealed class Block : nn.Module<Tensor, Tensor>
    {
        [ComponentName(Name = "conv1")] private readonly Conv2d _conv1;
        [ComponentName(Name = "bn1")] private readonly BatchNorm2d _norm1;
        [ComponentName(Name = "conv2")] private readonly Conv2d _conv2;
        [ComponentName(Name = "bn2")] private readonly BatchNorm2d _norm2;
        [ComponentName(Name = "downsample")] private readonly nn.Module<Tensor, Tensor>? _downsample;
        [ComponentName(Name = "act")] private readonly nn.Module<Tensor, Tensor> _activation;

        public Block(long width, bool elu, nn.Module<Tensor, Tensor>? downsample)
            : base(nameof(Block))
        {
            long stride = downsample is null ? 1 : 2;
            (_conv1, _norm1) = (Convolution(width / stride, width, 3, stride), nn.BatchNorm2d(width));
            (_conv2, _norm2) = (Convolution(width, width, 3), nn.BatchNorm2d(width));
            (_downsample, _activation) = (downsample, Activation(elu));
            RegisterComponents();
        }

        public override Tensor forward(Tensor input)
        {
            using DisposeScope scope = NewDisposeScope();
            Tensor change = _norm2.call(_conv2.call(_activation.call(_norm1.call(_conv1.call(input)))));
            return _activation.call(change.Plus(_downsample?.call(input) ?? input)).MoveToOuterDisposeScope();
        }
    }
}
