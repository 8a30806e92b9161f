namespace TrainLoop.Models;

/// <summary>
/// Networks for images. All take [images, 3 or 1, height, width] and return logits of shape [images, outputs].
/// Build them outside any dispose scope, after <c>torch.manual_seed</c>.
/// </summary>
public static class Networks
{
    /// <summary>The residual network for small images, such as 32 × 32: 269,137 parameters for one output.</summary>
    /// <param name="outputs">The outputs.</param>
    /// <param name="elu">Whether ELU takes the place of ReLU.</param>
    public static nn.Module<Tensor, Tensor> ResNet20(int outputs = 1, bool elu = false) => ResidualNetworks.Small(Require.Positive(outputs), elu);

    /// <summary>The residual network for large images: 11,177,025 parameters for one output, named as in torchvision.</summary>
    /// <inheritdoc cref="ResNet20" path="/param"/>
    public static nn.Module<Tensor, Tensor> ResNet18(int outputs = 1, bool elu = false) => ResidualNetworks.Large(Require.Positive(outputs), elu);

    /// <summary>The dense network, for images of at least 29 × 29: 6,954,881 parameters for one output, named as in torchvision.</summary>
    /// <inheritdoc cref="ResNet20" path="/param"/>
    public static nn.Module<Tensor, Tensor> DenseNet121(int outputs = 1, bool elu = false) =>
        DenseNetworks.Of([6, 12, 24, 16], Require.Positive(outputs), elu);
}
