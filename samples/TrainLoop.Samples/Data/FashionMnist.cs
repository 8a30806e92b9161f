using System.Buffers.Binary;
using System.IO.Compression;

namespace TrainLoop.Samples;

/// <summary>Reads Fashion-MNIST (Xiao, Rasul and Vollgraf, 2017) from its four gzipped IDX files.</summary>
internal static class FashionMnist
{
    public const string DefaultFolder = "/usr/share/datasets/fashion-mnist";

    public const string HowToGet = """
        On Debian or Ubuntu: sudo apt-get install dataset-fashion-mnist
        Elsewhere, download the four .gz files of https://github.com/zalandoresearch/fashion-mnist (in data/fashion)
        into a folder, and give that folder as the last argument.
        """;

    private const int Side = 28;
    private const int MaxRows = 1_000_000;

    /// <summary>Images of shape [n, 1, 28, 28], standardised by the training set's mean and deviation, and the labels.</summary>
    /// <param name="folder">Where the files are.</param>
    /// <param name="part">"train" or "t10k".</param>
    public static (Tensor Images, Tensor Labels) Load(string folder, string part)
    {
        using DisposeScope scope = NewDisposeScope();
        Tensor images = ReadIdx(Path.Combine(folder, $"{part}-images-idx3-ubyte.gz"), [Side, Side]);
        Tensor labels = ReadIdx(Path.Combine(folder, $"{part}-labels-idx1-ubyte.gz"), []);
        return scope.MoveToOuter(images.unsqueeze(1).to(ScalarType.Float32).div_(255).sub_(0.2860).div_(0.3530), labels.to(ScalarType.Int64));
    }

    private static Tensor ReadIdx(string path, int[] rowShape)
    {
        try
        {
            using var file = new GZipStream(File.OpenRead(path), CompressionMode.Decompress);
            byte[] bytes = new byte[4 * (2 + rowShape.Length)];
            file.ReadExactly(bytes);
            int[] header = [.. bytes.Chunk(4).Select(word => BinaryPrimitives.ReadInt32BigEndian(word))];
            // 0x08 stands for unsigned bytes, and is followed by the number of axes.
            if (header[0] != 0x0801 + rowShape.Length || header[1] is < 1 or > MaxRows || !header.AsSpan(2).SequenceEqual(rowShape))
                throw new InvalidDataException("Its header describes other data.");
            Tensor values = empty([.. header[1..].Select(length => (long)length)], ScalarType.Byte);
            file.ReadExactly(values.bytes);
            // Reading on to the end makes gzip verify its checksum.
            return file.ReadByte() < 0 ? values : throw new InvalidDataException("It is longer than its header says.");
        }
        catch (Exception error) when (error is IOException or InvalidDataException or UnauthorizedAccessException)
        {
            throw new InvalidDataException($"Cannot read Fashion-MNIST from {path}: {(File.Exists(path) ? error.Message : "There is no such file.")}", error);
        }
    }
}
