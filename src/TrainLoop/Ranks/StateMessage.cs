using System.Security.Cryptography;

namespace TrainLoop;

/// <summary>A <see cref="StateBag"/> on its way between ranks of one program. It is never stored, and so has no version.</summary>
internal static class StateMessage
{
    public static byte[] Write(StateBag state, bool withElements = true)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        foreach ((string name, object value) in state.Entries)
        {
            writer.Write(name);
            writer.Write((byte)Type.GetTypeCode(value.GetType()));
            switch (value)
            {
                case long whole: writer.Write(whole); break;
                case double number: writer.Write(number); break;
                case bool truth: writer.Write(truth); break;
                case string text: writer.Write(text); break;
                default: Write(writer, (Tensor)value, withElements); break;
            }
        }

        return bytes.ToArray();
    }

    /// <summary>A short text by which ranks can tell whether they have the same state, without sending it.</summary>
    public static string Digest(StateBag state)
    {
        using var hash = IncrementalHash.CreateHash(HashAlgorithmName.SHA256);
        hash.AppendData(Write(state, withElements: false));
        foreach (Tensor tensor in state.Entries.Select(entry => entry.Value).OfType<Tensor>())
            tensor.ReadBytes(hash.AppendData);
        return Convert.ToHexString(hash.GetCurrentHash());
    }

    public static void Read(byte[] message, StateBag state, bool withElements = true)
    {
        using var reader = new BinaryReader(new MemoryStream(message));
        while (reader.BaseStream.Position < message.Length)
        {
            state.Put(reader.ReadString(), (TypeCode)reader.ReadByte() switch
            {
                TypeCode.Int64 => reader.ReadInt64(),
                TypeCode.Double => reader.ReadDouble(),
                TypeCode.Boolean => reader.ReadBoolean(),
                TypeCode.String => reader.ReadString(),
                _ => (object)ReadTensor(reader, withElements),
            });
        }
    }

    private static void Write(BinaryWriter writer, Tensor tensor, bool withElements)
    {
        writer.Write((int)tensor.dtype);
        writer.Write(tensor.shape.Length);
        Array.ForEach(tensor.shape, writer.Write);
        writer.Write(withElements ? tensor.Elements<byte>() : []);
    }

    private static Tensor ReadTensor(BinaryReader reader, bool withElements)
    {
        var type = (ScalarType)reader.ReadInt32();
        long[] shape = [.. Enumerable.Range(0, reader.ReadInt32()).Select(_ => reader.ReadInt64())];
        Tensor tensor = empty(shape, type, CPU).DetachFromDisposeScope();
        reader.BaseStream.ReadExactly(withElements ? tensor.Elements<byte>() : []);
        return tensor;
    }
}
