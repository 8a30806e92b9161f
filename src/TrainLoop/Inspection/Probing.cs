namespace TrainLoop.Inspection;

/// <summary>Ways to look at a model or a batch and leave it as it is.</summary>
internal static class Probing
{
    /// <summary>The model and all modules below it. One that is used in two places appears once, under its first name.</summary>
    public static IEnumerable<(string Name, nn.Module Layer)> DistinctLayers(this nn.Module model) => model.Tree().DistinctBy(entry => entry.Module);

    public static bool IsLeaf(this nn.Module layer) => !layer.children().Any();

    /// <summary>A batch with the same tensors, whose members an extra forward pass may set.</summary>
    public static TBatch Scratch<TBatch>(this TBatch batch)
        where TBatch : class, IMiniBatch => (TBatch)TensorMembers.ShallowCopy(batch);

    /// <summary>A generator of its own, so that libtorch's default one stays where it is.</summary>
    public static Generator NewGenerator(this Random random) => new((ulong)random.NextInt64());

    /// <summary>A number for each sample, shaped to broadcast against a batch with that many axes.</summary>
    public static Tensor AlongSamples(this Tensor values, long axes) => values.reshape([-1, .. Enumerable.Repeat(1L, (int)axes - 1)]);

    public static Tensor Member(this IMiniBatch batch, string name, string remedy) => TensorMembers.Of(batch).FirstOrDefault(member => member.Name == name).Tensor
        ?? throw new InvalidOperationException($"{NameOf(batch.GetType())} has no tensor called '{name}', only {Quoted(TensorMembers.Of(batch).Select(member => member.Name))}. {remedy}");
}
