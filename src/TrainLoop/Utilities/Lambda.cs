namespace TrainLoop.Utilities;

/// <summary>A module that applies a function. It has no parameters, so it does not train those that the function uses.</summary>
public sealed class Lambda(Func<Tensor, Tensor> function) : nn.Module<Tensor, Tensor>(nameof(Lambda))
{
    private readonly Func<Tensor, Tensor> _function = function ?? throw new ArgumentNullException(nameof(function));

    /// <summary>Applies the function.</summary>
    public override Tensor forward(Tensor input)
    {
        // A Sequential disposes a layer's input once it has the output, which therefore must be another wrapper.
        Tensor output = _function(input);
        return ReferenceEquals(output, input) ? input.alias() : output;
    }
}

/// <summary>A module that picks one item from a tensor's first axis or from a list.</summary>
/// <param name="index">The item; negative ones count from the last.</param>
public sealed class GetItem(int index) : nn.Module<Tensor, Tensor>(nameof(GetItem)), nn.IModule<IReadOnlyList<Tensor>, Tensor>
{
    /// <summary>Picks from the first axis.</summary>
    public override Tensor forward(Tensor input) => input.select(0, Among(input.dim() == 0 ? 0 : input.size(0)));

    /// <summary>Picks from a list.</summary>
    public Tensor call(IReadOnlyList<Tensor> input) => input[(int)Among(input.Count)].alias();

    private long Among(long count) => index >= -count && index < count ? (index + count) % count
        : throw new ArgumentException(Invariant($"GetItem picks item {index}, but got {count} items. Correct the index."));
}
