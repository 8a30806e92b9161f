using TorchSharp.Modules;
using TorchSharp.Utils;

namespace TrainLoop.Models;

/// <summary>What the graph networks have in common.</summary>
internal static class GraphLayers
{
    public static Tensor Of(this GraphActivation activation, Tensor rows) => activation switch
    {
        GraphActivation.Relu => rows.relu(),
        GraphActivation.Elu => nn.functional.elu(rows, 1),
        GraphActivation.LeakyRelu => nn.functional.leaky_relu(rows, 0.01),
        GraphActivation.Gelu => rows.gelu(),
        _ => rows.tanh(),
    };

    public static nn.Module<Tensor, Tensor> Norm(long width, bool isOn) => isOn ? nn.BatchNorm1d(width) : nn.Identity();

    /// <summary>One row has no variance, and would leave NaN in the running statistics; so those are used instead.</summary>
    public static Tensor Normalise(this nn.Module<Tensor, Tensor> norm, Tensor rows)
    {
        using IDisposable? mode = rows.size(0) < 2 ? norm.InMode(training: false) : null;
        return norm.call(rows);
    }

    public static Tensor NormaliseAndActivate(this nn.Module<Tensor, Tensor> norm, Tensor rows, GraphActivation activation, bool actFirst = false) =>
        actFirst ? norm.Normalise(activation.Of(rows)) : activation.Of(norm.Normalise(rows));

    public static Linear XavierLinear(long inputs, long outputs, bool hasBias)
    {
        Linear linear = nn.Linear(inputs, outputs, hasBias);
        nn.init.xavier_uniform_(linear.weight);
        return linear;
    }

    public static Parameter Zeros(long width) => nn.Parameter(zeros(width));
}

/// <summary>Linear, norm, activation, linear.</summary>
internal sealed class TwoLayers : nn.Module<Tensor, Tensor>
{
    [ComponentName(Name = "F1")] private readonly Linear _first;
    [ComponentName(Name = "FN")] private readonly nn.Module<Tensor, Tensor> _norm;
    [ComponentName(Name = "F2")] private readonly Linear _second;
    private readonly GraphNetworkOptions? _style;

    /// <summary>Without a style, it has batch norm and then ReLU.</summary>
    public TwoLayers(long inputs, long hidden, long outputs, GraphNetworkOptions? style = null, bool hasBias = true)
        : base(nameof(TwoLayers))
    {
        (_first, _norm, _second, _style) =
            (nn.Linear(inputs, hidden, hasBias), GraphLayers.Norm(hidden, style?.BatchNorm ?? true), nn.Linear(hidden, outputs, hasBias), style);
        RegisterComponents();
    }

    public override Tensor forward(Tensor input) =>
        _second.call(_norm.NormaliseAndActivate(_first.call(input), _style?.UsedActivation ?? GraphActivation.Relu, _style?.ActivationFirst ?? false));
}

/// <summary>The sum of a learnt vector for each feature's category.</summary>
internal sealed class FeatureTables : nn.Module<Tensor, Tensor>
{
    private readonly Embedding[] _tables;
    private readonly int[] _sizes;
    private readonly string _owner, _option;

    public FeatureTables(IReadOnlyList<int> sizes, long width, string owner, string option)
        : base(nameof(FeatureTables))
    {
        (_sizes, _owner, _option, _tables) = ([.. sizes], owner, option, [.. sizes.Select(size => nn.Embedding(size, width))]);
        foreach ((int feature, Embedding table) in _tables.Index())
        {
            nn.init.xavier_uniform_(table.weight!);
            register_module(Invariant($"{feature}"), table);
        }
    }

    public override Tensor forward(Tensor input)
    {
        if (input.shape is not [_, var features] || features != _sizes.Length || input.is_floating_point())
        {
            throw new InvalidOperationException(Invariant(
                $"The {_owner} features are {input.dtype} of shape {input.shape}, and {_option} has {_sizes.Length} entries. Give a column of whole numbers for each entry."));
        }

        long[] cells = input.CopyAsInt64s();
        for (int cell = 0; cell < cells.Length; cell++)
        {
            int feature = cell % _sizes.Length;
            if (cells[cell] < 0 || cells[cell] >= _sizes[feature])
            {
                throw new InvalidOperationException(Invariant(
                    $"The {_owner} feature {feature} has the category {cells[cell]}. Use 0 to {_sizes[feature] - 1}, or raise its entry in {_option}."));
            }
        }

        Tensor categories = input.As(ScalarType.Int64);
        return _tables.Select((table, feature) => table.call(categories.select(1, feature))).Aggregate((sum, next) => sum.Plus(next));
    }
}
