using TorchSharp.Modules;

namespace TrainLoop.Utilities;

/// <summary>The normalisation in each layer of an <see cref="Mlp"/>.</summary>
public enum MlpNorm
{
    /// <summary>Batch normalisation.</summary>
    Batch,

    /// <summary>Instance normalisation, over the group axes.</summary>
    Instance,

    /// <summary>None.</summary>
    None,
}

/// <summary>Layers of a linear map, a normalisation and an activation. The last layer has all three too; for logits, give <c>outputs</c>.</summary>
public sealed class Mlp : nn.Module<Tensor, Tensor>
{
    private readonly Sequential _layers;

    /// <summary>Builds the layers.</summary>
    /// <param name="sizes">The input's width, then each layer's.</param>
    /// <param name="groupAxes">The axes after [samples, features], from 0 to 3. Each position on them is mapped alike, by a 1×1 convolution.</param>
    /// <param name="norm">The normalisation.</param>
    /// <param name="activation">Makes a layer's activation; by default, ReLU.</param>
    /// <param name="outputs">Adds a head, which is a bare linear map to this width.</param>
    /// <param name="dropout">The share of each layer's activations that training drops.</param>
    public Mlp(IReadOnlyList<long> sizes, int groupAxes = 0, MlpNorm norm = MlpNorm.Batch, Func<nn.Module<Tensor, Tensor>>? activation = null, long? outputs = null, double dropout = 0)
        : base(nameof(Mlp))
    {
        if (sizes is null || sizes.Count < (outputs is null ? 2 : 1) || sizes.Any(size => size < 1) || outputs < 1)
            throw new ArgumentException("Give the input's width and at least one layer's, or outputs, each 1 or more.", nameof(sizes));
        Require.Fraction(dropout);
        if (groupAxes is < 0 or > 3)
            throw new ArgumentOutOfRangeException(nameof(groupAxes), Invariant($"groupAxes is {groupAxes}. Use 0 to 3."));
        if (norm == MlpNorm.Instance && groupAxes == 0)
            throw new ArgumentException("Instance normalisation has nothing to average over without group axes. Set groupAxes, or choose another norm.", nameof(norm));
        activation ??= () => nn.ReLU();
        // Named, so that dropout and the norm do not change what the other layers' weights are called.
        List<(string, nn.Module<Tensor, Tensor>)> layers = [];
        foreach ((int index, (long from, long to)) in sizes.Zip(sizes.Skip(1)).Index())
        {
            layers.Add((Invariant($"linear{index}"), Map(from, to, groupAxes)));
            if (norm != MlpNorm.None)
                layers.Add((Invariant($"norm{index}"), Norm(to, groupAxes, norm)));
            layers.Add((Invariant($"activation{index}"), activation()));
            if (dropout > 0)
                layers.Add((Invariant($"dropout{index}"), nn.Dropout(dropout)));
        }

        if (outputs is { } width)
            layers.Add(("head", Map(sizes[^1], width, groupAxes)));
        _layers = nn.Sequential(layers);
        register_module("layers", _layers);
    }

    /// <summary>Maps [samples, features, group axes…] to the same with the last layer's width.</summary>
    public override Tensor forward(Tensor input) => _layers.call(input);

    private static nn.Module<Tensor, Tensor> Map(long inputs, long outputs, int groupAxes) => groupAxes switch
    {
        0 => nn.Linear(inputs, outputs),
        1 => nn.Conv1d(inputs, outputs, 1),
        2 => nn.Conv2d(inputs, outputs, 1),
        _ => nn.Conv3d(inputs, outputs, 1),
    };

    private static nn.Module<Tensor, Tensor> Norm(long width, int groupAxes, MlpNorm norm) => (norm, groupAxes) switch
    {
        (MlpNorm.Batch, < 2) => nn.BatchNorm1d(width),
        (MlpNorm.Batch, 2) => nn.BatchNorm2d(width),
        (MlpNorm.Batch, _) => nn.BatchNorm3d(width),
        (MlpNorm.Instance, 1) => nn.InstanceNorm1d(width),
        (MlpNorm.Instance, 2) => nn.InstanceNorm2d(width),
        _ => nn.InstanceNorm3d(width),
    };
}
