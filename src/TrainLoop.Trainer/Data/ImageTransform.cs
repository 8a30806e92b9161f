namespace TrainLoop.Trainer;

/// <summary>How an image becomes an input: scaled to [0, 1], resized and normalised, and in training also changed at random.</summary>
/// <param name="Size">The side of the square that images are resized to, bilinearly and with antialiasing.</param>
public sealed record ImageTransform(int Size)
{
    /// <summary>In training, the side of a square that is first cut out at a random place.</summary>
    public int? Crop { get; init; }

    /// <summary>Whether half of the training images are mirrored left to right.</summary>
    public bool FlipsHorizontally { get; init; }

    /// <summary>Whether half of the training images are turned upside down.</summary>
    public bool FlipsVertically { get; init; }

    /// <summary>The most degrees by which a training image is rotated, either way.</summary>
    public double Rotation { get; init; }

    /// <summary>The most by which the factors of brightness and contrast differ from 1 in training.</summary>
    public double Jitter { get; init; }

    /// <summary>What is subtracted from red, green and blue.</summary>
    public IReadOnlyList<float> Mean { get; init; } = [0, 0, 0];

    /// <summary>What red, green and blue are then divided by.</summary>
    public IReadOnlyList<float> StandardDeviation { get; init; } = [1, 1, 1];

    /// <summary>A random crop and a horizontal flip, as for CIFAR.</summary>
    public static ImageTransform Cropping(int size = 32, int crop = 30) => new(size) { Crop = crop, FlipsHorizontally = true };

    /// <summary>Both flips, up to 10 degrees, a fifth more or less brightness and contrast, and ImageNet's normalisation.</summary>
    public static ImageTransform Medical(int size = 224) =>
        new(size) { FlipsHorizontally = true, FlipsVertically = true, Rotation = 10, Jitter = 0.2, Mean = [0.485f, 0.456f, 0.406f], StandardDeviation = [0.229f, 0.224f, 0.225f] };

    /// <summary>Turns bytes of shape [height, width, 1 or 3] into floats of shape [3, size, size].</summary>
    /// <param name="pixels">The image.</param>
    /// <param name="random">The source of changes in training; null in evaluation.</param>
    public Tensor Apply(Tensor pixels, Random? random)
    {
        ArgumentNullException.ThrowIfNull(pixels);
        if (pixels.dtype != ScalarType.Byte || pixels.shape is not [_, _, 1 or 3])
            throw new ArgumentException(Invariant($"The image has {pixels.dtype} values of shape {pixels.shape}. Give bytes of shape [height, width, 1 or 3]."), nameof(pixels));
        using DisposeScope scope = NewDisposeScope();
        Tensor image = pixels.permute(2, 0, 1).unsqueeze(0);
        if (random is not null && Crop is { } crop)
            image = Cut(Cut(image, 2, crop, random), 3, crop, random);
        image = image.to_type(ScalarType.Float32).Times(1 / 255.0);
        if (image.size(2) != Size || image.size(3) != Size)
            image = nn.functional.interpolate(image, [Size, Size], mode: InterpolationMode.Bilinear, align_corners: false, antialias: true);
        image = image.expand(1, 3, Size, Size);
        if (random is not null)
            image = Varied(image, random);
        return image[0].Plus(PerChannel(Mean), -1).div(PerChannel(StandardDeviation)).MoveToOuterDisposeScope();
    }

    internal Samples Over(Func<long, Tensor> read) => new((request, target) => new SupervisedBatch(
        stack([.. request.Indices.Select(index =>
        {
            // A full-size image goes before the next is read.
            using DisposeScope scope = NewDisposeScope();
            return Apply(read(index), request.IsTraining ? request.RandomFor(index) : null).MoveToOuterDisposeScope();
        })]),
        target))
    {
        Describe = () => new ImageFormat(this),
    };

    private static Tensor Cut(Tensor image, int axis, int length, Random random) =>
        image.size(axis) <= length ? image : image.narrow(axis, random.NextInt64(image.size(axis) - length + 1), length);

    private static Tensor PerChannel(IReadOnlyList<float> values) => tensor(values.ToArray(), [3, 1, 1]);

    private static Tensor Clipped(Tensor image) => minimum(image.relu(), tensor(1f));

    private Tensor Varied(Tensor image, Random random)
    {
        double Within(double limit) => limit * ((2 * random.NextDouble()) - 1);
        if (FlipsHorizontally && random.Next(2) == 0)
            image = image.flip(3);
        if (FlipsVertically && random.Next(2) == 0)
            image = image.flip(2);
        if (Rotation > 0)
        {
            (float sin, float cos) = MathF.SinCos((float)double.DegreesToRadians(Within(Rotation)));
            float[] turn = [cos, -sin, 0, sin, cos, 0];
            image = nn.functional.grid_sample(image, nn.functional.affine_grid(tensor(turn, [1, 2, 3]), image.shape), GridSampleMode.Nearest, align_corners: false);
        }

        if (Jitter > 0)
        {
            image = Clipped(image.Times(1 + Within(Jitter)));
            double contrast = 1 + Within(Jitter), grey = image.mul(PerChannel([0.299f, 0.587f, 0.114f])).mean().ToNumber() * 3;
            image = Clipped(image.Times(contrast).Plus((1 - contrast) * grey));
        }

        return image;
    }
}
