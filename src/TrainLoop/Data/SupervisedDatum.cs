namespace TrainLoop;

/// <summary>One input with its target.</summary>
public sealed class SupervisedDatum(Tensor input, Tensor target) : IDatum<SupervisedDatum, SupervisedBatch>
{
    /// <summary>What the model is given, without a batch axis.</summary>
    public Tensor Input { get; } = input;

    /// <summary>What the model should predict, without a batch axis.</summary>
    public Tensor Target { get; } = target;

    /// <inheritdoc/>
    public static SupervisedBatch Collate(IReadOnlyList<SupervisedDatum> data) =>
        new(data.Stack(datum => datum.Input), data.Stack(datum => datum.Target));
}
