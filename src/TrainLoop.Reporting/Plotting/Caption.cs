using SkiaSharp;

namespace TrainLoop.Reporting;

/// <summary>
/// Words on a figure, with the middle of their height at <paramref name="Y"/>. ScottPlot sets none of them: on a machine without
/// fonts it would leave them out even of an SVG file.
/// </summary>
internal sealed record Caption(string Words, double X, double Y, SKTextAlign Align = SKTextAlign.Center, string Color = Caption.Ink, int Size = 12, int Angle = 0)
{
    public const string Ink = "#3b4252";

    /// <summary>About what a letter takes in the usual fonts, as a share of their size.</summary>
    public const double LetterWidth = 0.6;

    private const float BaselineDrop = 0.35f;

    public Html ToSvg()
    {
        string anchor = Align switch { SKTextAlign.Left => "start", SKTextAlign.Right => "end", _ => "middle" };
        return Html.Of($"""<text transform="translate({X:F1} {Y:F1}) rotate({Angle})" y="{BaselineDrop * Size:F1}" text-anchor="{anchor}" font-size="{Size}" fill="{Color}">{Printable(Words)}</text>""");
    }

    public void Draw(SKCanvas canvas)
    {
        using var font = new SKFont(Typeface, Size) { Subpixel = true };
        using var paint = new SKPaint { Color = SKColor.Parse(Color), IsAntialias = true };
        using var restore = new SKAutoCanvasRestore(canvas);
        canvas.Translate((float)X, (float)Y);
        canvas.RotateDegrees(Angle);
        canvas.DrawText(Printable(Words), 0, BaselineDrop * Size, Align, font, paint);
    }

    // Without fontconfig, Skia's default is whichever font it finds first.
    private static SKTypeface Typeface { get; } = SKTypeface.FromFamilyName(
        ((string[])["Segoe UI", "Helvetica", "DejaVu Sans", "Liberation Sans", "Noto Sans"]).FirstOrDefault(SKFontManager.Default.FontFamilies.Contains)) ?? SKTypeface.Default;
}
