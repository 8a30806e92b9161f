namespace TrainLoop.Inspection;

/// <summary>
/// Looks into, and changes, what passes through a layer, until the result is disposed. The layer must be run with <c>call</c>,
/// since <c>forward</c> bypasses hooks. Several arguments come as a tuple.
/// </summary>
public static class LayerExtensions
{
    /// <summary>Catches the tensors that a layer returns.</summary>
    /// <param name="layer">The layer.</param>
    /// <param name="expected">How often the layer runs between reads; null for no check.</param>
    public static Caught<Tensor> CatchOutput(this nn.Module layer, int? expected = 1) => layer.CatchOutput<Tensor>(expected);

    /// <summary>Catches outputs of another type, such as an LSTM's tuple.</summary>
    /// <param name="layer">The layer.</param>
    /// <param name="expected">How often the layer runs between reads; null for no check.</param>
    public static Caught<T> CatchOutput<T>(this nn.Module layer, int? expected = 1) => new(Checked<T>(layer, LayerSide.Output), LayerSide.Output, expected);

    /// <summary>Catches the tensors that a layer is given.</summary>
    /// <param name="layer">The layer.</param>
    /// <param name="expected">How often the layer runs between reads; null for no check.</param>
    public static Caught<Tensor> CatchInput(this nn.Module layer, int? expected = 1) => layer.CatchInput<Tensor>(expected);

    /// <summary>Catches an argument of another type, or the tuple of several.</summary>
    /// <param name="layer">The layer.</param>
    /// <param name="expected">How often the layer runs between reads; null for no check.</param>
    public static Caught<T> CatchInput<T>(this nn.Module layer, int? expected = 1) => new(Checked<T>(layer, LayerSide.Input), LayerSide.Input, expected);

    /// <summary>Gives a layer a function's result in place of its input. Several apply in the order added.</summary>
    public static IDisposable ModifyInput(this nn.Module layer, Func<Tensor, Tensor> modify) => layer.ModifyInput<Tensor>(modify);

    /// <summary>The same for an argument of another type, or the tuple of several.</summary>
    public static IDisposable ModifyInput<T>(this nn.Module layer, Func<T, T> modify)
    {
        ArgumentNullException.ThrowIfNull(modify);
        return Checked<T>(layer, LayerSide.Input).Hook(LayerSide.Input, input => modify((T)input!));
    }

    private static nn.Module Checked<T>(nn.Module layer, LayerSide side)
    {
        ArgumentNullException.ThrowIfNull(layer);
        return layer.TypeAt(side) is { } type && !type.IsAssignableTo(typeof(T))
            ? throw new ArgumentException(
                $"{NameOf(layer.GetType())} {(side == LayerSide.Input ? "takes" : "returns")} {Written(type)}, not {Written(typeof(T))}. Give that type as the type argument.", nameof(layer))
            : layer;
    }

    private static string Written(Type type) => (NameOf(type), string.Join(", ", type.GenericTypeArguments.Select(Written))) switch
    {
        (string name, "") => name,
        (nameof(ValueTuple), string items) => $"({items})",
        (nameof(Nullable), string item) => $"{item}?",
        (string name, string items) => $"{name}<{items}>",
    };
}
