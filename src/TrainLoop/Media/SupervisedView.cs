namespace TrainLoop;

/// <summary>The members that any batch has under the names of a <see cref="SupervisedBatch"/>'s, with a row for each sample.</summary>
internal sealed record SupervisedView(Tensor? Input, Tensor Target, Tensor Output)
{
    public int Count => (int)Output.size(0);

    /// <summary>Whether each sample has a class label and a score for each of several classes.</summary>
    public bool HasClasses => Output.shape is [_, > 1] && !Target.is_floating_point() && Target.NumberOfElements == Count;

    /// <summary>Null if the batch has no such Target and Output.</summary>
    public static SupervisedView? Of(IMiniBatch batch)
    {
        (string Name, Tensor Tensor)[] members = [.. TensorMembers.Of(batch).Where(member => member.Tensor.dim() > 0 && member.Tensor.size(0) == batch.Count)];
        Tensor? Named(string name) => Array.Find(members, member => member.Name == name).Tensor;
        return Named(nameof(Target)) is { } target && Named(nameof(Output)) is { } output ? new(Named(nameof(Input)), target, output) : null;
    }
}
