using ScottPlot;
using SkiaSharp;

namespace TrainLoop.Reporting;

/// <summary>A table of values from 0 up, as colours, with a colour bar. Row 0 is at the top.</summary>
internal sealed record HeatMap(string Title, int Rows, int Columns, Func<int, int, double> ValueAt)
{
    private const int MaxCells = 512, Levels = 256;

    // The table and its colour bar share the data area.
    private const double TableWidth = 0.93, BarStart = 0.96;

    public required (int Width, int Height) Size { get; init; }

    public required (string Name, Tick[] Ticks) X { get; init; }

    public required (string Name, Tick[] Ticks) Y { get; init; }

    public required IColormap Colors { get; init; }

    /// <summary>The value of the last colour; by default the highest.</summary>
    public double? Highest { get; init; }

    /// <summary>What to write in each cell, for colours that darken.</summary>
    public Func<int, int, string>? WordsAt { get; init; }

    public Figure Draw()
    {
        double[,] cells = Pooled(), bar = new double[Levels, 1];
        double highest = Highest ?? cells.Cast<double>().Where(value => value > 0 && double.IsFinite(value)).DefaultIfEmpty(1).Max();
        for (int level = 0; level < Levels; level++)
            bar[level, 0] = highest * (Levels - 1 - level) / (Levels - 1);
        // ScottPlot's own heat map cannot be placed if it has a single row or column.
        void Add(Plot plot, double[,] values, double left, double right)
        {
            byte[] pixels = [.. values.Cast<double>().Select(value => Colors.GetColor(Math.Min(1, value / highest))).SelectMany(color => new[] { color.R, color.G, color.B })];
            plot.Add.ImageRect(new Image(new Picture(values.GetLength(1), values.GetLength(0), pixels).ToPng()), new(left, right, 0, 1)).AntiAlias = false;
        }

        var sheet = new Sheet(Title, Size, (X.Name, [.. X.Ticks.Select(tick => tick with { Place = tick.Place * TableWidth })]), Y, (4, 48))
        {
            AddData = plot =>
            {
                plot.HideGrid();
                plot.Axes.Bottom.FrameLineStyle.Width = plot.Axes.Left.FrameLineStyle.Width = 0;
                Add(plot, cells, 0, TableWidth);
                Add(plot, bar, BarStart, 1);
            },
        };
        sheet.Captions.AddRange(new Axis([0, highest], hasMargin: false).Ticks(4).Select(tick => new Caption(tick.Label, sheet.X(1) + 5, sheet.Y(tick.Place), SKTextAlign.Left)));
        for (int cell = 0; WordsAt is not null && cell < Rows * Columns; cell++)
        {
            (int row, int column) = Math.DivRem(cell, Columns);
            string ink = ValueAt(row, column) > highest / 2 ? "#ffffff" : Caption.Ink;
            if (WordsAt(row, column) is { Length: > 0 } words)
                sheet.Captions.Add(new(words, sheet.X(TableWidth * (column + 0.5) / Columns), sheet.Y(1 - ((row + 0.5) / Rows)), Color: ink, Size: Columns > 12 ? 9 : 11));
        }

        return new(sheet);
    }

    /// <summary>Cells that share a pixel show their highest value.</summary>
    private double[,] Pooled()
    {
        (int rows, int columns) = (Math.Clamp(Rows, 1, MaxCells), Math.Clamp(Columns, 1, MaxCells));
        double[,] cells = new double[rows, columns];
        for (int row = 0; row < Rows; row++)
        {
            for (int column = 0; column < Columns; column++)
            {
                ref double cell = ref cells[(long)row * rows / Rows, (long)column * columns / Columns];
                cell = double.MaxNumber(cell, ValueAt(row, column));
            }
        }

        return cells;
    }
}
