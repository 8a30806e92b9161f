namespace TrainLoop;

/// <summary>Turns libtorch's complaint about element types into the name of the batch member that caused it.</summary>
internal static class TypeMismatch
{
    public static string? Explain(Exception error, object batch, nn.Module model)
    {
        string complaint = error.Message.Split('\n')[0];
        if (!complaint.Contains("type", StringComparison.Ordinal) || model.parameters().FirstOrDefault()?.dtype is not { } weights)
            return null;
        // Integer members are usually labels or token ids; they are suspects only if libtorch names their type.
        (string name, Tensor? tensor) = TensorMembers.Of(batch).FirstOrDefault(member => member.Tensor.dtype != weights
            && (complaint.Contains(NativeName(member.Tensor.dtype), StringComparison.OrdinalIgnoreCase) || complaint.Contains($"{member.Tensor.dtype}", StringComparison.Ordinal)));
        return tensor is null ? null
            : $"The batch's {name} is {tensor.dtype} ({NativeName(tensor.dtype)}), but the model's weights are {weights} ({NativeName(weights)}). Convert the data with .to(ScalarType.{weights}). libtorch said: {complaint}";
    }

    private static string NativeName(ScalarType type) => type switch
    {
        ScalarType.Float64 => "double",
        ScalarType.Float32 => "float",
        ScalarType.Float16 => "half",
        ScalarType.Int64 => "long",
        ScalarType.Int32 => "int",
        ScalarType.Byte => "unsigned char",
        _ => type.ToString(),
    };
}
