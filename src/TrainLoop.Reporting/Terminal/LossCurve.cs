using Spectre.Console;

namespace TrainLoop.Reporting;

/// <summary>The loss by step in letters: braille dots, of which a letter has 2 × 4, or else stars. Validations are rings.</summary>
internal sealed class LossCurve(int width, int height, bool unicode)
{
    private const int Across = 2, Down = 4;

    private static readonly byte[,] Dots = { { 0x01, 0x08 }, { 0x02, 0x10 }, { 0x04, 0x20 }, { 0x40, 0x80 } };

    public Paragraph Draw(IReadOnlyList<StepRecord> steps, IReadOnlyList<HistoryEntry> validation)
    {
        const int LabelWidth = 10;
        int columns = width - LabelWidth, rows = height - 1;
        long last = Math.Max(1, steps[^1].Step);
        int ColumnOf(long step) => (int)(Math.Clamp(step, 0, last) * ((columns * Across) - 1) / last);

        var sums = new (double Sum, int Count)[columns * Across];
        for (int i = 0; i < steps.Count; i++)
        {
            ref (double Sum, int Count) sum = ref sums[ColumnOf(steps[i].Step)];
            sum = (sum.Sum + steps[i].Loss, sum.Count + 1);
        }

        (int Column, double Mean)[] means = [.. sums.Index().Where(sum => sum.Item.Count > 0).Select(sum => (sum.Index, sum.Item.Sum / sum.Item.Count))];
        var axis = new Axis(means.Select(mean => mean.Mean).Concat(validation.Select(entry => entry.Value)), isLogarithmic: null, hasMargin: false);
        double RowOf(double value) => (1 - axis.Place(value)) * ((rows * Down) - 1);
        byte[,] cells = Connect([.. means.Select(mean => (mean.Column, RowOf(mean.Mean)))], rows, columns);
        HashSet<(int, int)> rings = [.. validation.Where(entry => double.IsFinite(entry.Value)).Select(entry => ((int)Math.Round(RowOf(entry.Value)) / Down, ColumnOf(entry.Step) / Across))];

        var drawing = new Paragraph();
        for (int row = 0; row < rows; row++)
        {
            string label = axis.IsEmpty || (row != 0 && row != rows - 1) ? "" : Display.Number(axis.ValueAt(row == 0 ? 1 : 0));
            drawing.Append($"{label.Shortened(LabelWidth - 1),LabelWidth - 1}{(unicode ? '│' : '|')}", Styles.Quiet);
            foreach (IGrouping<int, int> stretch in Stretches(columns, column => rings.Contains((row, column))))
            {
                bool isRing = rings.Contains((row, stretch.First()));
                drawing.Append(string.Concat(stretch.Select(column => isRing ? 'o' : Letter(cells[row, column]))), isRing ? Styles.Validation : Styles.Training);
            }

            drawing.Append("\n");
        }

        string key = axis.IsEmpty ? "no finite loss" : axis.IsLogarithmic ? "loss, log scale" : "loss", ring = validation.Count > 0 ? "  o val" : "", end = Invariant($"  step {last}");
        drawing.Append(key.PadLeft(LabelWidth + key.Length), Styles.Training).Append(ring, Styles.Validation);
        return key.Length + ring.Length + end.Length > columns ? drawing : drawing.Append(end.PadLeft(columns - key.Length - ring.Length), Styles.Quiet);
    }

    /// <summary>Neighbours of one kind share their colour codes.</summary>
    private static IEnumerable<IGrouping<int, int>> Stretches(int columns, Func<int, bool> kindOf)
    {
        int changes = 0;
        return Enumerable.Range(0, columns).GroupBy(column => changes += column > 0 && kindOf(column) != kindOf(column - 1) ? 1 : 0);
    }

    private static byte[,] Connect((int Column, double Row)[] points, int rows, int columns)
    {
        byte[,] cells = new byte[rows, columns];
        foreach ((int index, (int Column, double Row) to) in points.Index().Where(point => !double.IsNaN(point.Item.Row)))
        {
            (int Column, double Row) from = index > 0 && !double.IsNaN(points[index - 1].Row) ? points[index - 1] : to;
            int length = (int)Math.Max(1, Math.Ceiling(Math.Max(to.Column - from.Column, Math.Abs(to.Row - from.Row))));
            for (double along = 1; along <= length; along++)
            {
                (int x, int y) = ((int)Math.Round(double.Lerp(from.Column, to.Column, along / length)), (int)Math.Round(double.Lerp(from.Row, to.Row, along / length)));
                cells[y / Down, x / Across] |= Dots[y % Down, x % Across];
            }
        }

        return cells;
    }

    private char Letter(byte dots) => dots == 0 ? ' ' : unicode ? (char)('\u2800' + dots) : '*';
}
