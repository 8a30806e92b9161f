using System.Drawing;

namespace TrainLoop.Reporting;

/// <summary>Which attributions a map shows.</summary>
public enum AttributionSign
{
    /// <summary>Both signs, with 0 in the middle of the colours.</summary>
    All,

    /// <summary>What speaks for the output.</summary>
    Positive,

    /// <summary>What speaks against it.</summary>
    Negative,

    /// <summary>Either, by its size.</summary>
    Absolute,
}

/// <summary>Shows pictures beside heat maps of their attributions: one as a PNG, or many with their class probabilities on one HTML page.</summary>
public sealed class AttributionReport
{
    private const int Levels = 256, Side = 224, ShownClasses = 5;

    private readonly List<Html> _samples = [];

    /// <summary>Which attributions are shown. They are summed over the channels first.</summary>
    public AttributionSign Sign { get; init; } = AttributionSign.All;

    /// <summary>The share of the pixels, the strongest, that get the last colour, so that a few outliers do not pale the rest.</summary>
    public double ClippedShare { get; init => field = Require.Fraction(value, nameof(ClippedShare)); } = 0.01;

    /// <summary>Colours at rising positions from 0 to 1. By default white to blue, and for both signs orange through white to blue.</summary>
    public IReadOnlyList<(double Position, Color Color)>? ColorStops
    {
        get;
        init => field = value is null || (value is [(0, _), .., (1, _)] && value.Zip(value.Skip(1)).All(pair => pair.First.Position < pair.Second.Position)) ? value
            : throw new ArgumentException("ColorStops must start at position 0, end at 1, and rise in between.", nameof(ColorStops));
    }

    /// <summary>The names of the classes; by default, their numbers.</summary>
    public IReadOnlyList<string>? Classes { get; init; }

    /// <summary>A PNG picture of the original beside its heat map.</summary>
    /// <param name="image">See <see cref="MediaItem.FromImage"/>.</param>
    /// <param name="attribution">Of the image's shape, or of its height and width.</param>
    public byte[] Draw(Tensor image, Tensor attribution) => Picture.Grid(Pair(image, attribution), columns: 2, Side).ToPng();

    /// <summary>Adds a sample to the page.</summary>
    /// <param name="image">See <see cref="MediaItem.FromImage"/>.</param>
    /// <param name="attribution">Of the image's shape, or of its height and width.</param>
    /// <param name="probabilities">One for each class; the five highest are shown.</param>
    /// <param name="note">A caption, such as the true class.</param>
    public void Add(Tensor image, Tensor attribution, Tensor? probabilities = null, string? note = null)
    {
        IEnumerable<Html> pictures = Pair(image, attribution).Select((picture, index) => Html.Image(MediaItem.Png, picture.ToPng(), index == 0 ? "original" : "attribution"));
        double[] shares = probabilities?.ShownValues() ?? [];
        if (shares.Any(share => share is < 0 or > 1))
            throw new ArgumentException("The probabilities leave the range from 0 to 1. If they are a model's scores, give their softmax.", nameof(probabilities));
        IEnumerable<Html> rows = shares.Index().OrderByDescending(entry => entry.Item).Take(ShownClasses).Select(entry => Html.Of(
            $"""<tr><th>{ShownSample.ClassName(entry.Index, Classes)}</th><td>{entry.Item:0.0%}</td><td><span class="bar" style="width: {50 * entry.Item:F0}px"></span></td></tr>"""));
        _samples.Add(Html.Of($"""<div class="card"><h3>{note}</h3><div class="maps">{pictures}<table>{rows}</table></div></div>"""));
    }

    /// <summary>Writes the page, which needs no other file. It replaces the file in one step, and creates its folder.</summary>
    public void Save(string path, string title = "Attributions")
    {
        byte[] bar = new Picture(Levels, 1, [.. Enumerable.Range(0, Levels).SelectMany(ColorAt)]).ToPng();
        (string low, string high) = Sign switch
        {
            AttributionSign.All => ("against", "for"),
            AttributionSign.Positive => ("none", "for"),
            AttributionSign.Negative => ("none", "against"),
            _ => ("none", "for or against"),
        };
        DurableFile.WriteText(path, Html.Page(title, Html.Of($"""<p class="key">{low} {Html.Image(MediaItem.Png, bar, "colours")} {high}</p><div class="cards">{_samples}</div>""")));
    }

    /// <summary>Each pixel's level, from 0 to 255.</summary>
    internal int[] LevelsOf(double[] sums)
    {
        double[] shown = Array.ConvertAll(sums, sum => !double.IsFinite(sum) ? 0 : Sign switch
        {
            AttributionSign.Positive => Math.Max(sum, 0),
            AttributionSign.Negative => Math.Max(-sum, 0),
            AttributionSign.Absolute => Math.Abs(sum),
            _ => sum,
        });
        double[] sizes = [.. shown.Select(Math.Abs).OrderDescending()];
        // Where nearly all pixels are 0, the few others are the picture rather than outliers.
        double limit = sizes[(int)(ClippedShare * sizes.Length)] is > 0 and double kept ? kept : Math.Max(sizes[0], double.Epsilon);
        return [.. shown.Select(value => Math.Clamp(value / limit, -1, 1)).Select(share => (int)Math.Round((Levels - 1) * (Sign == AttributionSign.All ? (share + 1) / 2 : share)))];
    }

    internal byte[] ColorAt(int level)
    {
        (Color blue, Color orange) = (Color.FromArgb(8, 69, 126), Color.FromArgb(213, 94, 0));
        IReadOnlyList<(double Position, Color Color)> stops = ColorStops ?? (Sign == AttributionSign.All ? [(0, orange), (0.5, Color.White), (1, blue)] : [(0, Color.White), (1, blue)]);
        double position = level / (Levels - 1.0);
        ((double from, Color first), (double to, Color second)) = stops.Zip(stops.Skip(1)).First(pair => position <= pair.Second.Position);
        byte Mixed(byte one, byte other) => (byte)Math.Round(double.Lerp(one, other, (position - from) / (to - from)));
        return [Mixed(first.R, second.R), Mixed(first.G, second.G), Mixed(first.B, second.B)];
    }

    private Picture[] Pair(Tensor image, Tensor attribution)
    {
        ArgumentNullException.ThrowIfNull(attribution);
        var original = Picture.Of(image);
        if (attribution.shape is not ([_, _] or [_, _, _]) || attribution.size(-1) != original.Width || attribution.size(-2) != original.Height)
            throw new ArgumentException(Invariant($"The attribution has shape {attribution.shape} and the image {image.shape}. Give both for one sample, with one height and width."), nameof(attribution));
        using DisposeScope scope = NewDisposeScope();
        byte[][] colors = [.. Enumerable.Range(0, Levels).Select(ColorAt)];
        int[] levels = LevelsOf((attribution.dim() == 3 ? attribution.sum(dim: 0) : attribution).ShownValues());
        return [original, original with { Pixels = [.. levels.SelectMany(level => colors[level])] }];
    }
}
