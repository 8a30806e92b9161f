using System.Buffers;
using System.Buffers.Binary;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using static TrainLoop.SnapshotFormat;

namespace TrainLoop;

internal static class SnapshotWriter
{
    public static void Write(string path, StateBag weights, StateBag? state)
    {
        (string Name, object Value)[] entries = [.. weights.Entries, .. state?.Entries.Select(entry => (StatePrefix + entry.Name, entry.Value)) ?? []];
        if (weights.Names.FirstOrDefault(name => name == MetadataKey || name.StartsWith(StatePrefix, StringComparison.Ordinal)) is { } reserved)
            throw new InvalidOperationException($"The model has a tensor called '{reserved}', a name that the file needs for itself. Rename that member.");
        if (entries.Select(entry => SafetensorsHeader.LimitBrokenBy(entry.Name, (entry.Value as Tensor)?.dim() ?? 0)).FirstOrDefault(problem => problem is not null) is { } limit)
            throw new IOException($"Cannot save {path}, since it could not be read back: {Printable(limit)}. Shorten the name, or reshape the tensor.");
        // Wider elements first, so that each tensor is aligned without gaps.
        (string Name, Tensor Tensor)[] tensors = [.. entries.Where(entry => entry.Value is Tensor).Select(entry => (entry.Name, Tensor: (Tensor)entry.Value))
            .OrderByDescending(entry => entry.Tensor.ElementSize).ThenBy(entry => entry.Name, StringComparer.Ordinal)];
        byte[] header = Header(tensors, entries.Where(entry => entry.Value is not Tensor));
        if (header.Length - sizeof(long) > SafetensorsHeader.MaxBytes)
            throw new IOException(Invariant($"Cannot save {path}: its names and texts take {header.Length} bytes, and could not be read back. Store long texts with SetBytes."));

        DurableFile.Write(path, file =>
        {
            using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
            void Append(ReadOnlySpan<byte> bytes)
            {
                hash.AppendData(bytes);
                file.Write(bytes);
            }

            Append(header);
            foreach ((_, Tensor tensor) in tensors)
                tensor.ReadBytes(Append);
            file.Position = header.AsSpan().IndexOf(Encoding.ASCII.GetBytes(BlankChecksum));
            file.Write(Encoding.ASCII.GetBytes(Convert.ToHexStringLower(hash.GetCurrentHash())));
        });
    }

    /// <summary>The length, the JSON and its padding.</summary>
    private static byte[] Header((string Name, Tensor Tensor)[] tensors, IEnumerable<(string Name, object Value)> values)
    {
        var text = new ArrayBufferWriter<byte>();
        using (var json = new Utf8JsonWriter(text))
        {
            json.WriteStartObject();
            json.WriteStartObject(MetadataKey);
            json.WriteString(ChecksumKey, BlankChecksum);
            json.WriteString(VersionKey, Invariant($"{SnapshotFormat.Version}"));
            json.WriteString("format", "pt");
            foreach ((string name, object value) in values)
                json.WriteString(name, Encode(value));
            json.WriteEndObject();
            long offset = 0;
            foreach ((string name, Tensor tensor) in tensors)
            {
                json.WriteStartObject(name);
                json.WriteString("dtype", SafetensorsTypes.NameOf(tensor.dtype, name));
                WriteList(json, "shape", tensor.shape);
                WriteList(json, "data_offsets", [offset, offset += tensor.NumberOfElements * tensor.ElementSize]);
                json.WriteEndObject();
            }

            json.WriteEndObject();
        }

        byte[] header = new byte[sizeof(long) + ((text.WrittenCount + 7) / 8 * 8)];
        header.AsSpan().Fill((byte)' ');
        BinaryPrimitives.WriteInt64LittleEndian(header, header.Length - sizeof(long));
        text.WrittenSpan.CopyTo(header.AsSpan(sizeof(long)));
        return header;
    }

    private static void WriteList(Utf8JsonWriter json, string name, long[] numbers)
    {
        json.WriteStartArray(name);
        Array.ForEach(numbers, json.WriteNumberValue);
        json.WriteEndArray();
    }
}
