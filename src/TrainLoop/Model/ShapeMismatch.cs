namespace TrainLoop;

/// <summary>Puts the batch's shapes beside libtorch's complaint about shapes, which is otherwise lost in a native stack trace.</summary>
internal static class ShapeMismatch
{
    private static readonly string[] Complaints = ["shapes cannot be multiplied", "must match the size", "is invalid for input of size", "channels instead", "normalized_shape"];

    public static string? Explain(Exception error, object batch)
    {
        string complaint = error.Message.Split('\n')[0];
        if (!Complaints.Any(words => complaint.Contains(words, StringComparison.Ordinal)))
            return null;
        string shapes = string.Join(", ", TensorMembers.Of(batch).Where(member => member.Tensor.NumberOfElements > 0).Select(member => Invariant($"{member.Name} {member.Tensor.shape}")));
        return $"The model does not fit the shapes of its batch ({shapes}). Check each layer's number of inputs against what comes before it. libtorch said: {complaint}";
    }
}
