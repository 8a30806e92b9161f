using System.Text;
using System.Text.RegularExpressions;
using SkiaSharp;

namespace TrainLoop.Reporting;

/// <summary>A chart, which is drawn without a display. <see cref="Plots"/> makes these.</summary>
public sealed partial class Figure
{
    private readonly Sheet _sheet;

    internal Figure(Sheet sheet) => _sheet = sheet;

    /// <summary>What it shows.</summary>
    public string Title => _sheet.Title;

    /// <summary>An SVG document. Its words are set by whatever shows it, so this machine needs no fonts.</summary>
    public string ToSvg()
    {
        using var stream = new MemoryStream();
        using (SKCanvas canvas = SKSvgCanvas.Create(new SKRect(0, 0, _sheet.Width, _sheet.Height), stream))
            _sheet.DrawShapes(canvas);
        string drawn = Encoding.UTF8.GetString(stream.ToArray());
        string shapes = drawn[(drawn.IndexOf('>', drawn.IndexOf("<svg", StringComparison.Ordinal)) + 1)..drawn.LastIndexOf("</svg>", StringComparison.Ordinal)];
        // Skia numbers its clips through the whole process, which would make equal figures differ.
        OrderedDictionary<string, bool> clips = [];
        shapes = ClipName().Replace(shapes, clip =>
        {
            clips.TryAdd(clip.Value, true, out int number);
            return Invariant($"clip{number}");
        });
        return Html.Of($"""
            <svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" width="{_sheet.Width}" height="{_sheet.Height}" viewBox="0 0 {_sheet.Width} {_sheet.Height}"
             font-family="system-ui, Helvetica, Arial, sans-serif" style="image-rendering: pixelated"><title>{Printable(Title)}</title>{new Html(shapes)}{_sheet.Captions.Select(caption => caption.ToSvg())}</svg>

            """).Markup;
    }

    /// <summary>A PNG picture of twice the figure's size. It has words only if this machine has a font.</summary>
    public byte[] ToPng()
    {
        const int Zoom = 2;
        using var surface = SKSurface.Create(new SKImageInfo(Zoom * _sheet.Width, Zoom * _sheet.Height));
        surface.Canvas.Scale(Zoom);
        _sheet.DrawShapes(surface.Canvas);
        _sheet.Captions.ForEach(caption => caption.Draw(surface.Canvas));
        using SKImage image = surface.Snapshot();
        using SKData png = image.Encode(SKEncodedImageFormat.Png, 100);
        return png.ToArray();
    }

    /// <summary>The figure for loggers and trackers, to send with <see cref="IRunContext.Raise"/>.</summary>
    /// <param name="name">What it is filed under.</param>
    /// <param name="contentType"><see cref="MediaItem.Png"/>, which all of them show, or <see cref="MediaItem.Svg"/>.</param>
    public MediaItem ToMedia(string name, string contentType = MediaItem.Png) => new(name, contentType, contentType switch
    {
        MediaItem.Png => ToPng(),
        MediaItem.Svg => Encoding.UTF8.GetBytes(ToSvg()),
        _ => throw new ArgumentException($"A figure cannot be '{contentType}'. Use MediaItem.Png or MediaItem.Svg.", nameof(contentType)),
    });

    /// <summary>Replaces a file that ends in .svg or .png in one step, and creates its folder.</summary>
    public void Save(string path)
    {
        MediaItem item = ToMedia(Title, Path.GetExtension(path)?.ToUpperInvariant() switch
        {
            ".SVG" => MediaItem.Svg,
            ".PNG" => MediaItem.Png,
            _ => throw new ArgumentException($"Cannot tell a format from '{path}'. End the name with .svg or .png.", nameof(path)),
        });
        DurableFile.Write(path, file => file.Write(item.Content.Span));
    }

    [GeneratedRegex(@"(?<=id=""|url\(#)cl_[0-9a-f]+")]
    private static partial Regex ClipName();
}
