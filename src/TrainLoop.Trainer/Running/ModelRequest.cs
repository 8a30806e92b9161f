namespace TrainLoop.Trainer;

/// <summary>What a configuration and its data ask of a model.</summary>
/// <param name="Options">Its <c>model</c> section.</param>
/// <param name="InputShape">The shape of one sample's input; empty for graphs.</param>
/// <param name="Outputs">The number of labels.</param>
public sealed record ModelRequest(Setting Options, IReadOnlyList<long> InputShape, int Outputs)
{
    internal InputFormat? Input { get; init; }

    /// <summary>False if saved weights are about to be loaded, so that no warm start is needed.</summary>
    internal bool IsNew { get; init; }
}
