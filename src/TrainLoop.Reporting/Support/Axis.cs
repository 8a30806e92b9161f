namespace TrainLoop.Reporting;

/// <summary>Places numbers between 0 and 1, and finds round ones to label.</summary>
internal sealed class Axis
{
    // Differences of larger numbers would overflow.
    private const double Largest = 1e300;
    private const double Margin = 0.04;

    private readonly double _low, _high;

    /// <param name="values">What must fit. Those that cannot be placed are ignored.</param>
    /// <param name="isLogarithmic">Null for a logarithmic axis only if the values are positive and span three decades.</param>
    /// <param name="hasMargin">Whether the extremes keep clear of the ends.</param>
    public Axis(IEnumerable<double> values, bool? isLogarithmic = false, bool hasMargin = true)
    {
        double least = double.PositiveInfinity, most = double.NegativeInfinity;
        foreach (double value in values.Where(value => double.IsFinite(value) && (isLogarithmic != true || value > 0)))
            (least, most) = (Math.Min(least, value), Math.Max(most, value));
        IsEmpty = least > most;
        IsLogarithmic = isLogarithmic ?? (!IsEmpty && least > 0 && most > 1000 * least);
        (_low, _high) = IsEmpty ? (0, 1) : (Transform(least), Transform(most));
        bool isPoint = _high - _low <= Math.Max(1e-9 * Math.Abs(_high), 1 / Largest);
        double room = !isPoint ? (_high - _low) * (hasMargin ? Margin : 0) : Math.Abs(_high) > 1 / Largest ? Math.Abs(_high) / 10 : 1;
        (_low, _high) = (_low - room, _high + room);
    }

    public bool IsEmpty { get; }

    public bool IsLogarithmic { get; }

    /// <summary>NaN for a value that has no place.</summary>
    public double Place(double value) => double.IsFinite(value) && !(IsLogarithmic && value <= 0) ? (Transform(value) - _low) / (_high - _low) : double.NaN;

    public double ValueAt(double place) => _low + (place * (_high - _low)) is var value && IsLogarithmic ? Math.Pow(10, Math.Min(value, Math.Log10(Largest))) : value;

    /// <summary>About <paramref name="count"/> ticks.</summary>
    public Tick[] Ticks(int count, bool areWhole = false)
    {
        if (IsEmpty)
            return [];
        if (IsLogarithmic && _high - _low >= 2)
            return [.. Multiples(_low, _high, Math.Ceiling((_high - _low) / (count + 2))).Select(power => new Tick((power - _low) / (_high - _low), Invariant($"1e{power:F0}")))];
        (double low, double high) = (ValueAt(0), ValueAt(1));
        double wanted = (high - low) / count, unit = Math.Pow(10, Math.Floor(Math.Log10(wanted)));
        double step = Math.Max(areWhole ? 1 : 0, unit * (wanted / unit) switch { < 1.4 => 1, < 3 => 2, < 7 => 5, _ => 10 });
        int decimals = (int)Math.Max(0, -Math.Floor(Math.Log10(step) + 1e-9));
        string format = Math.Max(Math.Abs(low), Math.Abs(high)) is >= 1e-2 and < 1e7 ? Invariant($"F{decimals}") : "0.#########e0";
        return [.. Multiples(low, high, step).Select(value => new Tick(Place(value), value == 0 ? "0" : value.ToString(format, System.Globalization.CultureInfo.InvariantCulture)))];
    }

    private static IEnumerable<double> Multiples(double low, double high, double step)
    {
        double first = Math.Ceiling(low / step);
        // Adding 0 turns a negative zero into the usual one.
        return Enumerable.Range(0, Math.Max(0, (int)(Math.Floor(high / step) - first) + 1)).Select(index => ((first + index) * step) + 0.0);
    }

    private double Transform(double value) => IsLogarithmic ? Math.Log10(value) : Math.Clamp(value, -Largest, Largest);
}

/// <summary>A label at a place from 0 to 1.</summary>
internal readonly record struct Tick(double Place, string Label);
