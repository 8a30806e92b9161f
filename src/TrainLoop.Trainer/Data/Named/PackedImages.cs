using System.Globalization;
using System.IO.Compression;
using System.Text;
using System.Text.RegularExpressions;

namespace TrainLoop.Trainer;

/// <summary>The published sets of small images that come packed in a few files: CIFAR-10 and MedMNIST.</summary>
internal static partial class PackedImages
{
    private const int CifarSide = 32, CifarRecord = 1 + (3 * CifarSide * CifarSide);

    public static TrainerData Cifar10(DataRequest request)
    {
        Setting options = request.Options.Allow("root_path", "imratio", "val_size", "image_size", "crop_size");
        double ratio = options["imratio"].AsNumber(0.1) is > 0 and <= 0.5 and double share ? share : throw options["imratio"].Mistyped("a share above 0 and up to 0.5");
        var transform = ImageTransform.Cropping(ImageFormat.SizeIn(options, CifarSide), options["crop_size"].AsInt(30, most: CifarSide));
        string[] files = Layout.Find(options, "the binary version of CIFAR-10 (cifar-10-binary.tar.gz)",
            [.. Enumerable.Range(1, 5).Select(batch => Invariant($"cifar-10-batches-bin/data_batch_{batch}.bin")), "cifar-10-batches-bin/test_batch.bin"]);
        return request.Assemble(Read(files[..^1]).Imbalanced(ratio), _ => Read(files[^1..]).Imbalanced(0.5), _ => new ImageFormat(transform), heldShare: 0.1);

        LabelledDataset Read(string[] paths)
        {
            byte[][] records = [.. paths.SelectMany(CifarRecords)];
            return new LabelledDataset(
                transform.Over(index => tensor(records[index][1..], [3, CifarSide, CifarSide], ScalarType.Byte).permute(1, 2, 0)),
                Grid.Of<float>(records.Length, 1, (row, _) => records[row][0]));
        }
    }

    public static TrainerData MedMnist(string name, DataRequest request)
    {
        Setting options = request.Options.Allow(name == "chestmnist" ? ["root_path", "task"] : ["root_path"]);
        string path = Layout.Find(options, $"{name}.npz from MedMNIST", $"{name}.npz")[0];
        try
        {
            using ZipArchive archive = ZipFile.OpenRead(path);
            ImageTransform? transform = null;
            return request.Assemble(Read("train"), Read, _ => new ImageFormat(transform!), heldShare: null);

            LabelledDataset Read(string split)
            {
                ((byte[] pixels, int[] shape), (byte[] labels, int[] labelShape)) = (ByteArray(archive, $"{split}_images"), ByteArray(archive, $"{split}_labels"));
                if (shape is not ([> 0, > 0, > 0] or [> 0, > 0, > 0, 1 or 3]) || labelShape is not [int count, > 0 and int width] || count != shape[0])
                    throw new InvalidDataException($"its {split} images and labels do not have matching shapes");
                transform ??= name == "pneumoniamnist"
                    ? new ImageTransform(shape[1]) { FlipsHorizontally = true, Rotation = 10, Mean = [0.5f, 0.5f, 0.5f], StandardDeviation = [0.5f, 0.5f, 0.5f] }
                    : new ImageTransform(shape[1]);
                int size = pixels.Length / count;
                var data = new LabelledDataset(
                    transform.Over(index => tensor(pixels.AsSpan((int)index * size, size).ToArray(), [shape[1], shape[2], size / shape[1] / shape[2]], ScalarType.Byte)),
                    Grid.Of<float>(count, width, (row, label) => labels[(row * width) + label]));
                return options["task"].HasValue ? data.WithLabel(options["task"].AsInt(least: 0, most: width - 1)) : data;
            }
        }
        catch (Exception error) when (error is InvalidDataException or EndOfStreamException or OverflowException)
        {
            throw new TrainerException($"Cannot read {path}: {error.Message.TrimEnd('.')}. Fetch it again from MedMNIST.", error);
        }
    }

    private static byte[][] CifarRecords(string path) =>
        File.ReadAllBytes(path).Chunk(CifarRecord).ToArray() is [_, ..] records && Array.TrueForAll(records, record => record is { Length: CifarRecord } and [< 10, ..]) ? records
        : throw new TrainerException(Invariant($"{path} is not a batch of CIFAR-10, with records of {CifarRecord} bytes. Fetch the binary version again."));

    /// <summary>One NumPy array of bytes. No other type is read, and so never a pickle.</summary>
    private static (byte[] Values, int[] Shape) ByteArray(ZipArchive archive, string name)
    {
        ZipArchiveEntry entry = archive.GetEntry($"{name}.npy") ?? throw new InvalidDataException($"it has no array {name}");
        using var reader = new BinaryReader(entry.Open());
        if (reader.ReadBytes(8) is not [0x93, (byte)'N', (byte)'U', (byte)'M', (byte)'P', (byte)'Y', 1, 0]
            || ByteArrayHeader().Match(Encoding.ASCII.GetString(reader.ReadBytes(reader.ReadUInt16()))) is not { Success: true } header)
        {
            throw new InvalidDataException($"{name} is not a NumPy array of bytes");
        }

        int[] shape = [.. header.Groups[1].Captures.Select(size => int.Parse(size.Value, CultureInfo.InvariantCulture))];
        int length = shape.Aggregate(1, (product, size) => checked(product * size));
        byte[] values = length < Math.Min(entry.Length, Array.MaxLength) ? new byte[length] : throw new InvalidDataException($"{name} is cut short");
        reader.BaseStream.ReadExactly(values);
        return (values, shape);
    }

    [GeneratedRegex(@"'descr': '\|u1', 'fortran_order': False, 'shape': \((?:([0-9]{1,9})(?:, ?|(?=\))))+\)")]
    private static partial Regex ByteArrayHeader();
}
