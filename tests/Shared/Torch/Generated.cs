namespace TrainLoop.Tests;

/// <summary>A dataset from a function.</summary>
internal sealed class Generated(long count, Func<long, Random, SupervisedDatum> get, string split = "") : Dataset<SupervisedDatum, SupervisedBatch>("memory", split)
{
    public override long Count => count;

    /// <summary>Three classes, with fresh noise in every pass, made from managed arrays and with implicit scalars.</summary>
    public static Generated Augmented(long count) => new(count, (index, random) =>
        new(tensor(Enumerable.Range(0, 4).Select(axis => random.NextSingle() + (axis == index % 3 ? 1 : 0)).ToArray()) * 0.5f, tensor(index % 3)));

    public override SupervisedDatum Get(long index, Random random) => get(index, random);
}
