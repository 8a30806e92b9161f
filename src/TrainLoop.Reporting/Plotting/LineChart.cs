using ScottPlot;
using SkiaSharp;

namespace TrainLoop.Reporting;

internal enum AxisKind
{
    Count,
    Linear,
    Logarithmic,
}

/// <summary>Curves over one axis.</summary>
internal sealed record LineChart(string Title, string XName, IReadOnlyList<Curve> Curves)
{
    private const int Width = 560, Height = 340, MaxDots = 30, MaxNameLength = 48, MaxLegend = 16;

    // The palette of Okabe and Ito, which people with colour blindness can tell apart; without its pale yellow.
    private static readonly string[] Palette = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#999999"];

    public AxisKind XKind { get; init; } = AxisKind.Count;

    /// <summary>Whether values that span three decades get a logarithmic axis.</summary>
    public bool MayBeLogarithmic { get; init; } = true;

    /// <summary>Upright lines.</summary>
    public IReadOnlyList<(string Name, double X)> Marks { get; init; } = [];

    public static string ColorOf(int hue) => Palette[hue % Palette.Length];

    public Figure Draw()
    {
        var x = new Axis(Curves.SelectMany(curve => curve.Points).Select(point => point.X).Concat(Marks.Select(mark => mark.X)), XKind == AxisKind.Logarithmic);
        var y = new Axis(Curves.SelectMany(curve => curve.Points).Select(point => point.Y), MayBeLogarithmic ? null : false);
        (Curve Curve, List<(double X, double Y)> Places)[] lines = [.. Curves.OrderByDescending(curve => curve.Style).Select(curve => (curve, curve.Thinned(x, y, Width)))];
        Caption[] legend = [.. Legend()];
        int legendHeight = legend.Length == 0 ? 0 : (int)legend[^1].Y + Sheet.LineHeight - Sheet.TitleHeight;
        var sheet = new Sheet(Title, (Width, Height + legendHeight), (XName, x.Ticks(6, areWhole: XKind == AxisKind.Count)), (y.IsLogarithmic ? "log scale" : "", y.Ticks(5)), (legendHeight, 28))
        {
            AddData = plot =>
            {
                foreach ((Curve curve, List<(double X, double Y)> places) in lines)
                    Add(plot, curve, places);
                foreach ((int index, (_, double at)) in Marks.Index())
                    plot.Add.VerticalLine(x.Place(at), 1.5f, Color.FromHex(ColorOf(index + 1)));
            },
        };
        sheet.Captions.AddRange(legend);
        if (y.IsEmpty)
            sheet.Captions.Add(new("no finite values", sheet.X(0.5), sheet.Y(0.5)));
        return new(sheet);
    }

    private static Color ColorOf(Curve curve) =>
        Color.FromHex(ColorOf(curve.Hue)).MixedWith(Colors.White, curve.Style switch { CurveStyle.Faint => 0.8, CurveStyle.Pale => 0.45, _ => 0 });

    private static void Add(Plot plot, Curve curve, List<(double X, double Y)> places)
    {
        Color color = ColorOf(curve);
        bool IsGap(int index) => index < 0 || index == places.Count || double.IsNaN(places[index].Y);
        if (places.TrueForAll(place => double.IsNaN(place.Y)))
            return;
        plot.Add.ScatterLine(places.ConvertAll(place => new Coordinates(place.X, place.Y)), color).LineWidth = curve.Style == CurveStyle.Faint ? 1 : 1.8f;
        // A point between two gaps has no line to show it.
        Coordinates[] dots = [.. places.Where((_, index) => !IsGap(index) && (places.Count <= MaxDots || (IsGap(index - 1) && IsGap(index + 1)))).Select(place => new Coordinates(place.X, place.Y))];
        if (dots.Length > 0)
            plot.Add.ScatterPoints(dots, color).MarkerSize = 5;
    }

    private IEnumerable<Caption> Legend()
    {
        (string Words, string Color)[] entries =
        [
            .. Curves.Where(curve => curve.Style != CurveStyle.Faint && curve.Name != Title)
                .Select(curve => ($"— {curve.Name.Shortened(MaxNameLength)}", ColorOf(curve).ToHex())),
            .. Marks.Select((mark, index) => (Invariant($"| {mark.Name} {mark.X:0.##e0}"), ColorOf(index + 1))),
        ];
        if (entries.Length > MaxLegend)
            entries = [.. entries[..MaxLegend], (Invariant($"and {entries.Length - MaxLegend} more"), Caption.Ink)];
        (double left, double top) = (Sheet.Edge, Sheet.TitleHeight + 4);
        foreach ((string words, string color) in entries)
        {
            double width = (words.Length + 2) * 12 * Caption.LetterWidth;
            (left, top) = left + width > Width ? (Sheet.Edge, top + Sheet.LineHeight) : (left, top);
            yield return new(words, left, top, SKTextAlign.Left, color);
            left += width;
        }
    }
}
