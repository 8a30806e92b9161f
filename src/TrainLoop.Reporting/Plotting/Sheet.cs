using ScottPlot;
using ScottPlot.TickGenerators;
using SkiaSharp;

namespace TrainLoop.Reporting;

/// <summary>The layout of a figure: a data area in which both axes run from 0 to 1, with a title, ticks and labels round it.</summary>
internal sealed class Sheet
{
    public const int Edge = 12, TitleHeight = 34, LineHeight = 17;
    private const int TitleSize = 15, TickSize = 12, TickRoom = 8;

    private readonly PixelPadding _padding;
    private readonly Tick[] _xTicks, _yTicks;

    /// <param name="title">Its first line.</param>
    /// <param name="size">The whole sheet's.</param>
    /// <param name="x">The name and ticks of the lower axis.</param>
    /// <param name="y">Those of the left one.</param>
    /// <param name="room">What is kept free above the data and to their right.</param>
    public Sheet(string title, (int Width, int Height) size, (string Name, Tick[] Ticks) x, (string Name, Tick[] Ticks) y, (int Top, int Right) room)
    {
        (Title, Width, Height, _xTicks, _yTicks) = (title, size.Width, size.Height, x.Ticks, y.Ticks);
        double left = Edge + (y.Name.Length > 0 ? LineHeight : 0) + Math.Max(Widest(y.Ticks), 28) + TickRoom;
        bool slants = Widest(x.Ticks) * x.Ticks.Length > Width - left - room.Right;
        double bottom = Edge + LineHeight + TickRoom + (slants ? 0.75 * Widest(x.Ticks) : 0) + TickSize;
        _padding = new((float)Math.Round(left), room.Right, (float)Math.Round(bottom), TitleHeight + room.Top);

        Captions.Add(new(title.Shortened((int)((Width - (2 * Edge)) / (TitleSize * Caption.LetterWidth))), Edge, TitleHeight / 2.0, SKTextAlign.Left, "#111827", TitleSize));
        Captions.Add(new(x.Name, X(0.5), Height - Edge - 4));
        Captions.Add(new(y.Name, Edge + 4, Y(0.5), Angle: -90));
        Captions.AddRange(x.Ticks.Select(tick => new Caption(tick.Label, X(tick.Place), Y(0) + TickRoom + 5, slants ? SKTextAlign.Right : SKTextAlign.Center, Angle: slants ? -45 : 0)));
        Captions.AddRange(y.Ticks.Select(tick => new Caption(tick.Label, X(0) - TickRoom, Y(tick.Place), SKTextAlign.Right)));
        Captions.RemoveAll(caption => caption.Words.Length == 0);
    }

    public string Title { get; }

    public int Width { get; }

    public int Height { get; }

    public List<Caption> Captions { get; } = [];

    /// <summary>Adds the data to a plot.</summary>
    public required Action<Plot> AddData { get; init; }

    public double X(double place) => double.Lerp(_padding.Left, Width - _padding.Right, place);

    public double Y(double place) => double.Lerp(Height - _padding.Bottom, _padding.Top, place);

    public void DrawShapes(SKCanvas canvas)
    {
        using var plot = new Plot();
        plot.Layout.Fixed(_padding);
        (plot.Axes.Bottom.TickGenerator, plot.Axes.Left.TickGenerator) = (Unlabelled(_xTicks), Unlabelled(_yTicks));
        plot.Axes.Color(Color.FromHex("#9ca3af"));
        plot.Axes.Top.FrameLineStyle.Width = plot.Axes.Right.FrameLineStyle.Width = 0;
        plot.Grid.MajorLineColor = Color.FromHex("#eceef1");
        AddData(plot);
        plot.Axes.SetLimits(0, 1, 0, 1);
        plot.RenderManager.ClearCanvasBeforeEachRender = false;
        // A plot's first rendering draws everything twice.
        using (var nowhere = new SKNoDrawCanvas(Width, Height))
            plot.Render(nowhere, Width, Height);
        plot.Render(canvas, Width, Height);
    }

    private static double Widest(Tick[] ticks) => ticks.Select(tick => tick.Label.Length).DefaultIfEmpty().Max() * TickSize * Caption.LetterWidth;

    private static NumericManual Unlabelled(Tick[] ticks) => new([.. ticks.Select(tick => tick.Place)], [.. ticks.Select(_ => "")]);
}
