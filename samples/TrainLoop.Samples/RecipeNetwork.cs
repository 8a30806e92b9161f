using TorchSharp.Modules;
using static TorchSharp.torch.nn;

namespace TrainLoop.Samples;

/// <summary>Five convolutions with batch norm, for Fashion-MNIST.</summary>
internal static class RecipeNetwork
{
    // Pooling before the normalisation leaves that a quarter of the work.
    public static Sequential Build() => Sequential(
        Convolution(1, 32), MaxPool2d(2), BatchNorm2d(32), ReLU(inplace: true),
        Convolution(32, 64), BatchNorm2d(64), ReLU(inplace: true),
        Convolution(64, 64), MaxPool2d(2), BatchNorm2d(64), ReLU(inplace: true),
        Convolution(64, 128), BatchNorm2d(128), ReLU(inplace: true),
        Convolution(128, 128), MaxPool2d(3, stride: 2), BatchNorm2d(128), ReLU(inplace: true),
        Flatten(), Dropout(0.2), Linear(128 * 3 * 3, 10));

    private static Conv2d Convolution(int inputs, int outputs) => Conv2d(inputs, outputs, 3, padding: 1, bias: false);
}
