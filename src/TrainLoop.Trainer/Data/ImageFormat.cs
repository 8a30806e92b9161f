using SkiaSharp;

namespace TrainLoop.Trainer;

/// <summary>A column of image files, which are read when a batch needs them.</summary>
internal sealed record ImageFormat(ImageTransform Transform) : RowFormat
{
    public const string DefaultColumn = "image";

    private const long MostPixels = 100_000_000;

    public string Column { get; init; } = DefaultColumn;

    public static int SizeIn(Setting options, int fallback = 224) => options["image_size"].AsInt(fallback, least: 4, most: 4096);

    /// <summary>The files that a column names. A missing one is found now, not hours into training.</summary>
    public static string[] Files(Table table, int column, int[] rows, Func<string, string> locate) => Array.ConvertAll(rows, row =>
        table[row, column].IsEmpty ? throw table.Mistake(row, column, "names no image. Fill it in, or remove the row.")
        : locate($"{table[row, column]}") is var file && File.Exists(file) ? file
        : throw table.Mistake(row, column, $"is not there: looked for {Printable(file)}. Correct the path, or the folder that it starts from."));

    /// <summary>The red, green and blue bytes of a PNG, JPEG, WebP, BMP or GIF file, of shape [height, width, 3].</summary>
    public static Tensor Decode(string path)
    {
        using SKData bytes = SKData.CreateCopy(File.ReadAllBytes(path));
        using SKCodec codec = SKCodec.Create(bytes) ?? throw new TrainerException($"{path} is not a PNG, JPEG, WebP, BMP or GIF image. Convert it to one.");
        var layout = new SKImageInfo(codec.Info.Width, codec.Info.Height, SKColorType.Rgba8888, SKAlphaType.Unpremul);
        if ((long)layout.Width * layout.Height > MostPixels)
            throw new TrainerException(Invariant($"{path} has {layout.Width} by {layout.Height} pixels, and the limit is {Counted(MostPixels, "pixel")}. Shrink it."));
        return codec.GetPixels(layout, out byte[] pixels) == SKCodecResult.Success
            ? tensor(pixels, [layout.Height, layout.Width, 4], ScalarType.Byte).narrow(2, 0, 3)
            : throw new TrainerException($"The image {path} is cut short or damaged. Replace it, or remove its row.");
    }

    public override long[] Shape() => [3, Transform.Size, Transform.Size];

    public override string[] Needs() => [Column];

    public override Samples Encode(Table table, int[] rows, Setting options, ICollection<string> notes)
    {
        int column = table.Column(Column, "image_col names");
        string root = options["image_root"].AsPath(Paths.FolderOf(table.Path));
        return Encode(Files(table, column, rows, path => Paths.Resolve(path, root))) with { Names = RowNames.Of(table, column, rows) };
    }

    public Samples Encode(string[] files) => Transform.Over(index => Decode(files[index]));
}
