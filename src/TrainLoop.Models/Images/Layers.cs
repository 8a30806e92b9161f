using TorchSharp.Modules;

namespace TrainLoop.Models;

/// <summary>What the image networks have in common.</summary>
internal static class Layers
{
    public static nn.Module<Tensor, Tensor> Activation(bool elu) => elu ? nn.ELU() : nn.ReLU();

    /// <summary>Without a bias, padded to keep the size, and Xavier-initialised.</summary>
    public static Conv2d Convolution(long inputs, long outputs, long kernel, long stride = 1, bool uniform = false)
    {
        Conv2d convolution = nn.Conv2d(inputs, outputs, kernel, stride, padding: kernel / 2, bias: false);
        _ = uniform ? nn.init.xavier_uniform_(convolution.weight) : XavierNormal(convolution.weight);
        return convolution;
    }

    /// <summary>TorchSharp's own xavier_normal_ draws from a uniform distribution.</summary>
    public static Tensor XavierNormal(Tensor weight)
    {
        (long fanIn, long fanOut) = (weight.numel() / weight.size(0), weight.numel() / weight.size(1));
        return nn.init.normal_(weight, 0, Math.Sqrt(2.0 / (fanIn + fanOut)));
    }

    public static MaxPool2d StemPool() => nn.MaxPool2d(3, stride: 2, padding: 1);

    /// <summary>Checks that the input is images, and repeats a single channel three times.</summary>
    public static nn.Module<Tensor, Tensor> ThreeChannels(long smallest = 1) => new Function(images => images.shape switch
    {
        [_, _, var height, var width] when Math.Min(height, width) < smallest =>
            throw new InvalidOperationException(Invariant($"The network got images of {height} × {width}. Resize them to at least {smallest} × {smallest}.")),
        [_, 3, _, _] => images.alias(),
        [_, 1, _, _] => images.expand(-1, 3, -1, -1),
        var shape => throw new InvalidOperationException(Invariant(
            $"The network got an input of shape {shape}. Give [images, channels, height, width] with 3 channels or 1.")),
    });

    public static nn.Module<Tensor, Tensor> GlobalAverage() => new Function(maps => maps.mean([2, 3]));

    /// <summary>A layer without weights.</summary>
    internal sealed class Function(Func<Tensor, Tensor> function) : nn.Module<Tensor, Tensor>(nameof(Function))
    {
        public override Tensor forward(Tensor input) => function(input);
    }
}
