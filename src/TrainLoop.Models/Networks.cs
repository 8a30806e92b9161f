namespace TrainLoop.Models;

/// <summary>
/// Networks for rows of numbers and for images. All return logits of shape [rows, outputs]. Image networks take
/// [images, 3 or 1, height, width]. Build them outside any dispose scope, after <c>torch.manual_seed</c>.
/// </summary>
public static class Networks
{
    /// <summary>Linear layers with ReLU between them.</summary>
    /// <param name="inputs">The numbers per row; further axes are flattened.</param>
    /// <param name="hidden">The widths of the hidden layers; none gives a linear model.</param>
    /// <param name="numClasses">The outputs.</param>
    /// <param name="dropout">The share of each hidden layer that is dropped in training.</param>
    /// <param name="elu">Whether ELU takes the place of ReLU.</param>
    public static nn.Module<Tensor, Tensor> Mlp(int inputs, IEnumerable<int> hidden, int numClasses = 1, double dropout = 0, bool elu = false)
    {
        ArgumentNullException.ThrowIfNull(hidden);
        Require.Fraction(dropout);
        Require.Positive(numClasses);
        long[] widths = [Require.Positive(inputs), .. hidden.Select(width => Require.Positive(width, nameof(hidden)))];
        return nn.Sequential(
        [
            nn.Flatten(),
            .. widths.Zip(widths.Skip(1))
                .SelectMany(IEnumerable<nn.Module<Tensor, Tensor>> (layer) => [nn.Linear(layer.First, layer.Second), Layers.Activation(elu), nn.Dropout(dropout)]),
            nn.Linear(widths[^1], numClasses),
        ]);
    }

    /// <summary>The residual network for small images, such as 32 × 32: 269,137 parameters for one output.</summary>
    /// <param name="numClasses">The outputs.</param>
    /// <param name="elu">Whether ELU takes the place of ReLU.</param>
    public static nn.Module<Tensor, Tensor> ResNet20(int numClasses = 1, bool elu = false) => ResidualNetworks.Small(Require.Positive(numClasses), elu);

    /// <summary>The residual network for large images: 11,177,025 parameters for one output, named as in torchvision.</summary>
    /// <inheritdoc cref="ResNet20" path="/param"/>
    public static nn.Module<Tensor, Tensor> ResNet18(int numClasses = 1, bool elu = false) => ResidualNetworks.Large(Require.Positive(numClasses), elu);

    /// <summary>The dense network, for images of at least 29 × 29: 6,954,881 parameters for one output, named as in torchvision.</summary>
    /// <inheritdoc cref="ResNet20" path="/param"/>
    public static nn.Module<Tensor, Tensor> DenseNet121(int numClasses = 1, bool elu = false) =>
        DenseNetworks.Of([6, 12, 24, 16], Require.Positive(numClasses), elu);
}
