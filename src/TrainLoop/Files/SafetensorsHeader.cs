using System.Buffers.Binary;
using System.Text.Json;

namespace TrainLoop;

/// <summary>Where a tensor's bytes lie, counted from the end of the header.</summary>
internal sealed record StoredTensor(ScalarType Type, long[] Shape, long Begin, long End);

/// <summary>The header of a safetensors file, checked against the file's length before any tensor is allocated.</summary>
internal sealed class SafetensorsHeader
{
    public const int MaxBytes = 16 << 20;
    private const int MaxRank = 64, MaxNameLength = 4096, MaxNameDepth = 64;

    private SafetensorsHeader(byte[] bytes) => Bytes = bytes;

    /// <summary>The header as it is in the file, with its length in front.</summary>
    public byte[] Bytes { get; }

    public Dictionary<string, string> Metadata { get; } = [];

    public Dictionary<string, StoredTensor> Tensors { get; } = [];

    /// <exception cref="InvalidDataException">The message says what is wrong, to follow the file's name.</exception>
    public static SafetensorsHeader Read(Stream file)
    {
        Span<byte> first = stackalloc byte[sizeof(long)];
        Demand(file.ReadAtLeast(first, first.Length, throwOnEndOfStream: false) == first.Length, Invariant($"it has only {file.Length} bytes"));
        ulong length = BinaryPrimitives.ReadUInt64LittleEndian(first);
        Demand(length <= MaxBytes, Invariant($"it is no safetensors file, or its header of {length} bytes is over the limit of {MaxBytes}"));
        Demand((long)length <= file.Length - first.Length, "it ends inside its header");

        var header = new SafetensorsHeader(new byte[first.Length + (int)length]);
        file.Position = 0;
        file.ReadExactly(header.Bytes);
        try
        {
            header.Parse();
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException or FormatException or KeyNotFoundException or OverflowException)
        {
            throw new InvalidDataException($"its header is not valid ({error.Message.TrimEnd('.')})", error);
        }

        long end = 0;
        foreach (StoredTensor tensor in header.Tensors.Values.OrderBy(tensor => (tensor.Begin, tensor.End)))
        {
            Demand(tensor.Begin == end, "its tensors overlap or leave gaps");
            end = tensor.End;
        }

        Demand(file.Length - header.Bytes.Length == end, Invariant($"it has {file.Length - header.Bytes.Length} bytes of data, and its header describes {end}"));
        return header;
    }

    /// <summary>Why the reader would refuse an entry; null if it would not.</summary>
    public static string? LimitBrokenBy(string name, long axes = 0) =>
        name.Length > MaxNameLength ? Invariant($"the name '{name[..40]}...' has {name.Length} characters, and the limit is {MaxNameLength}")
        : name.AsSpan().Count('/') is > MaxNameDepth and int slashes ? Invariant($"the name '{name[..40]}...' has {slashes} slashes, and the limit is {MaxNameDepth}")
        : axes > MaxRank ? Invariant($"'{name}' has {axes} axes, and the limit is {MaxRank}")
        : null;

    private static void Demand(bool holds, string problem)
    {
        if (!holds)
            throw new InvalidDataException(problem);
    }

    private static string Checked(string name, int axes = 0) => LimitBrokenBy(name, axes) is { } problem ? throw new InvalidDataException(problem) : name;

    private static StoredTensor ParseTensor(string name, JsonElement entry)
    {
        string? typeName = entry.GetProperty("dtype").GetString();
        (ScalarType type, int elementBytes) = SafetensorsTypes.Parse(typeName)
            ?? throw new InvalidDataException($"'{name}' has the type '{typeName}', which is none of {SafetensorsTypes.Names}");
        long[] shape = Numbers(entry.GetProperty("shape"), MaxRank), offsets = Numbers(entry.GetProperty("data_offsets"), 2);
        // Axes beside an empty one must not overflow either, since libtorch multiplies them for its strides.
        long bytes = shape.Aggregate((long)elementBytes, (product, length) => checked(product * Math.Max(length, 1)));
        Demand(offsets.Length == 2 && offsets[1] - offsets[0] == (shape.Contains(0) ? 0 : bytes), Invariant($"'{name}' has shape {shape}, which does not fit its offsets {offsets}"));
        return new StoredTensor(type, shape, offsets[0], offsets[1]);
    }

    private static long[] Numbers(JsonElement list, int most) =>
        list.GetArrayLength() <= most ? [.. list.EnumerateArray().Select(number => checked((long)number.GetUInt64()))] : throw new FormatException("a list is too long");

    private void Parse()
    {
        using var json = JsonDocument.Parse(Bytes.AsMemory(sizeof(long)), new JsonDocumentOptions { AllowDuplicateProperties = false, MaxDepth = 4 });
        foreach (JsonProperty entry in json.RootElement.EnumerateObject())
        {
            if (entry.Name != SnapshotFormat.MetadataKey)
            {
                Tensors[Checked(entry.Name, entry.Value.GetProperty("shape").GetArrayLength())] = ParseTensor(entry.Name, entry.Value);
            }
            else if (entry.Value.ValueKind != JsonValueKind.Null)
            {
                foreach (JsonProperty note in entry.Value.EnumerateObject())
                    Metadata[Checked(note.Name)] = note.Value.GetString() ?? throw new FormatException("metadata must be text");
            }
        }
    }
}
