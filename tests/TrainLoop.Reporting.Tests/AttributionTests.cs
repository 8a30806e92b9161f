using System.Drawing;
using SkiaSharp;

namespace TrainLoop.Reporting.Tests;

public sealed class AttributionTests
{
    [Theory]
    [InlineData(AttributionSign.All, new[] { 0, 128, 159, 128 })]
    [InlineData(AttributionSign.Positive, new[] { 0, 0, 255, 0 })]
    [InlineData(AttributionSign.Negative, new[] { 255, 0, 0, 0 })]
    [InlineData(AttributionSign.Absolute, new[] { 255, 0, 64, 0 })]
    public void The_sign_chooses_what_is_shown(AttributionSign sign, int[] levels) => Assert.Equal(levels, new AttributionReport { Sign = sign }.LevelsOf([-4, 0, 1, double.NaN]));

    [Fact]
    public void The_top_hundredth_is_clipped_and_there_are_256_levels()
    {
        var report = new AttributionReport { Sign = AttributionSign.Positive };
        double[] ramp = [.. Enumerable.Range(0, 256).Select(value => (double)value)];

        Assert.Equal([.. Enumerable.Range(0, 256), 255, 255], report.LevelsOf([.. ramp, 1e6, 1e9]));
        Assert.Equal(255, report.LevelsOf([.. new double[999], 1e-3])[^1]);
        Assert.Equal([0, 0], report.LevelsOf([0, 0]));
        Assert.Equal([51, 255, 255, 255], new AttributionReport { Sign = AttributionSign.Positive, ClippedShare = 0.5 }.LevelsOf([1, 5, 20, 90]));
    }

    [Fact]
    public void The_original_is_beside_its_map_in_the_given_colours()
    {
        var report = new AttributionReport { Sign = AttributionSign.Positive, ColorStops = [(0, Color.White), (0.4, Color.Red), (1, Color.Black)] };

        // The channels sum to 1 and 5, and a fifth is half way from white to red.
        using var picture = SKBitmap.Decode(report.Draw(Floats(0, 0, 1, 0, 0, 1).reshape(3, 1, 2), Floats(2, 1, -1, 1, 0, 3).reshape(3, 1, 2)));

        Assert.Equal([new(0, 255, 0), new(0, 0, 255), new(255, 128, 128), new SKColor(0, 0, 0)], new[] { 50, 160, 280, 400 }.Select(x => picture.GetPixel(x, 50)));
    }

    [Fact]
    public void The_page_has_the_likeliest_classes_first_and_needs_no_other_file()
    {
        using var folder = new TempFolder();
        using var culture = new CultureScope("de-DE");
        var report = new AttributionReport { Classes = ["<cat>", "dog"] };

        report.Add(ones(2, 2), ones(2, 2), Floats(0.25f, 0.75f), note: "<b>");
        report.Save(folder.PathOf("page.html"));

        Assert.Matches("&lt;b&gt;.*src=\"data:image/png(.|\n)*dog</th><td>75.0%(.|\n)*&lt;cat&gt;</th><td>25.0%", File.ReadAllText(folder.PathOf("page.html")));
    }

    [Fact]
    public void Mistakes_are_named()
    {
        Refused(() => new AttributionReport().Draw(ones(2, 2), ones(2, 3)), "[2, 3]", "[2, 2]");
        Refused(() => new AttributionReport().Add(ones(2, 2), ones(2, 2), Floats(3, -1)), "softmax");
        Refused(() => _ = new AttributionReport { ColorStops = [(0, Color.White), (0.5, Color.Red)] }, "end at 1");
    }
}
