using System.Buffers.Binary;
using System.IO.Compression;

namespace TrainLoop;

/// <summary>Pixels in rows from the top, each as red, green and blue.</summary>
internal sealed record Picture(int Width, int Height, byte[] Pixels)
{
    public const int Channels = 3;

    private static readonly uint[] CrcTable =
        [.. Enumerable.Range(0, 256).Select(entry => Enumerable.Range(0, 8).Aggregate((uint)entry, (crc, _) => (crc >> 1) ^ ((crc & 1) * 0xEDB88320)))];

    public static bool Fits(long[] shape) => shape is [> 0, > 0] or [1 or Channels, > 0, > 0];

    /// <summary>See <see cref="MediaItem.FromImage"/>. A picture with a side above <paramref name="maxSide"/> keeps every n-th pixel.</summary>
    public static Picture Of(Tensor image, int maxSide = int.MaxValue)
    {
        ArgumentNullException.ThrowIfNull(image);
        if (!Fits(image.shape))
            throw new ArgumentException(Invariant($"A tensor of shape {image.shape} is no picture. Give it the shape [height, width], or [channels, height, width] with 1 or 3 channels."), nameof(image));
        using DisposeScope scope = NewDisposeScope();
        long stride = ((Math.Max(image.size(-1), image.size(-2)) - 1) / maxSide) + 1;
        Tensor planes = image.detach().expand(Channels, image.size(-2), image.size(-1));
        planes = planes.slice(1, 0, planes.size(1), stride).slice(2, 0, planes.size(2), stride);
        double[] values = planes.permute(1, 2, 0).ShownValues();
        double low = 0, high = image.dtype == ScalarType.Byte ? byte.MaxValue : 1;
        if (values.Any(value => double.IsFinite(value) && (value < low || value > high)))
            (low, high) = (values.Where(double.IsFinite).Min(), values.Where(double.IsFinite).Max());
        return new((int)planes.size(2), (int)planes.size(1), Array.ConvertAll(values, value => byte.CreateSaturating(Math.Round(byte.MaxValue * (value - low) / (high - low)))));
    }

    /// <summary>The pictures in rows on a white ground, enlarged by a whole factor to about <paramref name="side"/> pixels each.</summary>
    public static Picture Grid(IReadOnlyList<Picture> pictures, int columns, int side)
    {
        const int Gap = 4;
        int zoom = Math.Max(1, side / pictures.Max(picture => Math.Max(picture.Width, picture.Height)));
        int cellWidth = (zoom * pictures.Max(picture => picture.Width)) + Gap, cellHeight = (zoom * pictures.Max(picture => picture.Height)) + Gap;
        int width = (columns * cellWidth) - Gap, height = ((((pictures.Count - 1) / columns) + 1) * cellHeight) - Gap;
        byte[] pixels = new byte[width * height * Channels];
        Array.Fill(pixels, byte.MaxValue);
        foreach ((int index, Picture picture) in pictures.Index())
        {
            int corner = (index / columns * cellHeight * width) + (index % columns * cellWidth);
            for (int y = 0; y < zoom * picture.Height; y++)
            {
                for (int x = 0; x < zoom * picture.Width; x++)
                    picture.Pixels.AsSpan(((y / zoom * picture.Width) + (x / zoom)) * Channels, Channels).CopyTo(pixels.AsSpan((corner + (y * width) + x) * Channels));
            }
        }

        return new(width, height, pixels);
    }

    /// <summary>Written here because the core has no native imaging library on Linux.</summary>
    public byte[] ToPng()
    {
        using var rows = new MemoryStream();
        using (var compressor = new ZLibStream(rows, CompressionLevel.Fastest, leaveOpen: true))
        {
            for (int y = 0; y < Height; y++)
                compressor.Write([0, .. Pixels.AsSpan(y * Width * Channels, Width * Channels)]);
        }

        // 8 bits a channel, true colour, and the only compression, filtering and order that need no choice.
        byte[] header = [.. BigEndian((uint)Width), .. BigEndian((uint)Height), 8, 2, 0, 0, 0];
        return [0x89, .. "PNG\r\n\u001a\n"u8, .. Chunk([.. "IHDR"u8, .. header]), .. Chunk([.. "IDAT"u8, .. rows.ToArray()]), .. Chunk([.. "IEND"u8])];
    }

    private static byte[] Chunk(byte[] typeAndData)
    {
        uint crc = uint.MaxValue;
        foreach (byte next in typeAndData)
            crc = CrcTable[(byte)(crc ^ next)] ^ (crc >> 8);
        return [.. BigEndian((uint)(typeAndData.Length - sizeof(uint))), .. typeAndData, .. BigEndian(~crc)];
    }

    private static byte[] BigEndian(uint value)
    {
        byte[] bytes = new byte[sizeof(uint)];
        BinaryPrimitives.WriteUInt32BigEndian(bytes, value);
        return bytes;
    }
}
