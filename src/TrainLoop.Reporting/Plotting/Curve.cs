namespace TrainLoop.Reporting;

internal enum CurveStyle
{
    Solid,

    /// <summary>In place of dashes, of which Skia's SVG writer complains on standard error.</summary>
    Pale,

    /// <summary>Thin and paler still, behind a smoothed curve, and without an entry in the legend.</summary>
    Faint,
}

/// <summary>A line of a chart. Curves with the same <paramref name="Hue"/> have the same colour.</summary>
internal sealed record Curve(string Name, IReadOnlyList<(double X, double Y)> Points, int Hue, CurveStyle Style = CurveStyle.Solid)
{
    /// <summary>
    /// The places of the points, with NaN for a gap. Of the points in each of some columns, only the lowest and the highest
    /// are kept: the line looks the same, spikes included.
    /// </summary>
    public List<(double X, double Y)> Thinned(Axis x, Axis y, int columns)
    {
        List<(double X, double Y)> kept = [];
        (int Index, double X, double Y)? low = null, high = null;
        (int column, bool hasGap) = (0, false);
        void EndColumn()
        {
            kept.AddRange(new[] { low, high }.OfType<(int Index, double X, double Y)>().Distinct().OrderBy(point => point.Index).Select(point => (point.X, point.Y)));
            if (hasGap)
                kept.Add((double.NaN, double.NaN));
            (low, high, hasGap) = (null, null, false);
        }

        for (int index = 0; index < Points.Count; index++)
        {
            (int, double X, double Y) point = (index, x.Place(Points[index].X), y.Place(Points[index].Y));
            if (!double.IsNaN(point.X) && (int)(point.X * columns) != column)
            {
                EndColumn();
                column = (int)(point.X * columns);
            }

            if (double.IsNaN(point.X + point.Y))
                hasGap = true;
            else
                (low, high) = (low?.Y <= point.Y ? low : point, high?.Y >= point.Y ? high : point);
        }

        EndColumn();
        return kept;
    }
}
