using System.ComponentModel;

namespace TrainLoop;

/// <summary>Takes parameters out of training. Neither momentum nor weight decay moves a frozen one.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Freezing
{
    /// <summary>Freezes all of a module's parameters. Batch-norm statistics are not parameters: see <see cref="Callbacks.FreezeBatchNorm"/>.</summary>
    public static void Freeze(this nn.Module module) => SetTrainable(module, false);

    /// <summary>Makes all of a module's floating parameters trainable.</summary>
    public static void Unfreeze(this nn.Module module) => SetTrainable(module, true);

    private static void SetTrainable(nn.Module module, bool isTrainable)
    {
        ArgumentNullException.ThrowIfNull(module);
        foreach (Tensor parameter in module.parameters().Where(parameter => parameter.is_floating_point() || parameter.is_complex()))
            parameter.requires_grad = isTrainable;
    }
}
