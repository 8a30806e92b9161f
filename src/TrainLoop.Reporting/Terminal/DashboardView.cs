using Spectre.Console;
using Spectre.Console.Rendering;

namespace TrainLoop.Reporting;

internal static class Styles
{
    public static Style Quiet { get; } = new(Color.Grey);

    public static Style Strong { get; } = new(decoration: Decoration.Bold);

    public static Style Training { get; } = new(Color.Teal);

    public static Style Validation { get; } = new(Color.Olive);

    public static Style Best { get; } = new(Color.Green);
}

/// <summary>Lays the dashboard out in the room that there is. Names go in as plain text, never as markup.</summary>
internal sealed class DashboardView(int width, int height, bool unicode)
{
    private const int MaxWidth = 130, SideBySide = 96, NumbersWidth = 29, CurveHeight = 9, LeastCurveHeight = 4, LeastCurveWidth = 32, LeastNameWidth = 12, Gap = 2;

    private readonly int _width = Math.Min(width, MaxWidth);

    public IRenderable Draw(Status status, long batchesDone, bool showsCurve)
    {
        ProgressLine[] lines = [status.Overall(), status.OfPhase(batchesDone)];
        int labelWidth = lines.Where(line => line.Fraction is not null).Max(line => line.Label.Length), room = height - lines.Length;
        bool hasCurve = showsCurve && status.Steps.Count > 0 && _width >= LeastCurveWidth, isWide = hasCurve && _width >= SideBySide;
        Standing[] values = [.. status.Values];
        int tableWidth = Math.Min(isWide ? _width / 2 : _width, NumbersWidth + values.Select(value => value.Latest.Name.GetCellWidth()).Append(LeastNameWidth).Max());
        int curveWidth = isWide ? _width - tableWidth - (2 * Gap) : _width;
        int tableHeight = values.Length == 0 || room < 3 ? 0 : Math.Min(values.Length + 1, room - 1);
        int curveHeight = Math.Min(CurveHeight, room - 1 - (isWide || tableHeight == 0 ? 0 : tableHeight + 1));

        List<IRenderable> body = [];
        if (hasCurve && curveHeight >= LeastCurveHeight)
            body.Add(new LossCurve(curveWidth, curveHeight, unicode).Draw(status.Steps, status.ValidationLosses));
        if (tableHeight > 0)
            body.Add(Values(values, tableWidth, tableHeight - 1));
        if (isWide && body.Count == 2)
        {
            Grid pair = new Grid().AddColumn(new GridColumn { Width = curveWidth, Padding = new(0, 0, 2 * Gap, 0) }).AddColumn(new GridColumn { Padding = new(0, 0) });
            body = [pair.AddRow([.. body])];
        }

        return new Rows([.. lines.Select(line => Progress(line, labelWidth)), .. body.SelectMany(part => (IRenderable[])[new Paragraph(" "), part])]);
    }

    private static string Fitted(string text, int cells)
    {
        int length = Math.Min(text.Length, cells);
        while (length > 2 && text.Shortened(length).GetCellWidth() > cells)
            length--;
        return text.Shortened(length);
    }

    private static Grid Values(Standing[] values, int width, int rows)
    {
        const int NumberWidth = 10, EpochWidth = 5;
        int[] widths = [NumberWidth, NumberWidth, EpochWidth];
        while (widths.Length > 1 && width - widths.Sum() - widths.Length < LeastNameWidth)
            widths = widths[..^1];
        int nameWidth = Math.Max(2, width - widths.Sum() - widths.Length);
        Grid table = new Grid().AddColumn(new GridColumn { Width = nameWidth, NoWrap = true, Padding = new(0, 0) });
        foreach (int cells in widths)
            table.AddColumn(new GridColumn { Width = cells, NoWrap = true, Alignment = Justify.Right, Padding = new(1, 0, 0, 0) });
        void Add(params (string Words, Style Style)[] cells) =>
            table.AddRow([.. cells.Zip(widths.Prepend(nameWidth), (cell, room) => new Paragraph(Fitted(cell.Words, room), cell.Style))]);

        Add(("", Styles.Quiet), ("latest", Styles.Quiet), ("best", Styles.Quiet), ("epoch", Styles.Quiet));
        int shown = values.Length <= rows ? rows : rows - 1;
        foreach ((HistoryEntry latest, HistoryEntry? best) in values.Take(shown))
        {
            Add((Printable(latest.Name), Style.Plain), (Display.Number(latest.Value), Styles.Strong),
                (best is { } known ? Display.Number(known.Value) : "", best == latest ? Styles.Best : Style.Plain), (Invariant($"{best?.Epoch + 1}"), Styles.Quiet));
        }

        if (shown < values.Length)
            Add((Invariant($"{values.Length - shown} more"), Styles.Quiet));
        return table;
    }

    private Paragraph Progress(ProgressLine line, int labelWidth)
    {
        string label = Fitted(line.Label.PadRight(labelWidth), _width);
        var text = new Paragraph(label, Styles.Strong);
        int room = _width - label.GetCellWidth(), barWidth = Math.Min(40, _width - labelWidth - 50);
        if (line.Fraction is { } fraction && barWidth >= 6)
        {
            int done = (int)(Math.Clamp(fraction, 0, 1) * barWidth);
            text.Append("  " + new string(unicode ? '━' : '#', done), Styles.Training).Append(new string(unicode ? '─' : '-', barWidth - done), Styles.Quiet);
            room -= barWidth + Gap;
        }

        foreach (string fact in line.Facts.TakeWhile(fact => (room -= fact.GetCellWidth() + Gap) >= 0))
            text.Append("  " + fact);
        return text;
    }
}
