namespace TrainLoop;

/// <summary>The element types that both TorchSharp and safetensors have.</summary>
internal static class SafetensorsTypes
{
    private static readonly (string Name, ScalarType Type, int Bytes)[] All =
    [
        ("F32", ScalarType.Float32, 4), ("F64", ScalarType.Float64, 8), ("F16", ScalarType.Float16, 2), ("BF16", ScalarType.BFloat16, 2),
        ("I64", ScalarType.Int64, 8), ("I32", ScalarType.Int32, 4), ("I16", ScalarType.Int16, 2), ("I8", ScalarType.Int8, 1),
        ("U8", ScalarType.Byte, 1), ("BOOL", ScalarType.Bool, 1), ("C64", ScalarType.ComplexFloat32, 8),
    ];

    public static string Names => string.Join(", ", All.Select(entry => entry.Name));

    public static string NameOf(ScalarType type, string tensor)
    {
        foreach ((string name, ScalarType known, _) in All)
        {
            if (known == type)
                return name;
        }

        throw new NotSupportedException($"'{tensor}' is {type}, which safetensors cannot hold. Use one of {Names}.");
    }

    public static (ScalarType Type, int Bytes)? Parse(string? name) => Array.Find(All, entry => entry.Name == name) is { Name: not null } found ? (found.Type, found.Bytes) : null;
}
