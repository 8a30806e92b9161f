using System.Globalization;
using System.Text.RegularExpressions;

namespace TrainLoop;

/// <summary>Reads the numbers of one table. Whether 12,000 is twelve or twelve thousand shows in how its other cells are written.</summary>
internal sealed partial class SheetNumbers
{
    private readonly bool _hasDecimalCommas, _hasDecimalPoints, _hasSemicolons;

    public SheetNumbers(IReadOnlyList<string> cells, char delimiter)
    {
        string[] numbers = [.. cells.Select(Tidy).Where(cell => NumberLike().IsMatch(cell))];
        _hasDecimalCommas = numbers.Any(cell => cell.Contains(',') && !GroupedByCommas().IsMatch(cell));
        _hasDecimalPoints = numbers.Any(cell => cell.Contains('.') && !GroupedByPoints().IsMatch(cell));
        _hasSemicolons = delimiter == ';';
    }

    /// <summary>Null if the cell is no number, or could be two.</summary>
    public double? Parse(string cell)
    {
        cell = Tidy(cell);
        if (GroupedByCommas().IsMatch(cell) && !_hasDecimalCommas && (_hasDecimalPoints || !_hasSemicolons))
            cell = _hasDecimalPoints || cell.Count(',') > 1 ? cell.Replace(",", "", StringComparison.Ordinal) : "";
        else if (GroupedByPoints().IsMatch(cell) && _hasDecimalCommas && !_hasDecimalPoints)
            cell = cell.Replace(".", "", StringComparison.Ordinal);
        return double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value
            : cell switch { "inf" => double.PositiveInfinity, "-inf" => double.NegativeInfinity, _ => null };
    }

    private static string Tidy(string cell) => string.Concat(cell.Replace('\u2212', '-').Where(letter => letter is not ('\u00A0' or '\u202F')));

    [GeneratedRegex(@"^[-+]?[0-9.,]+([eE][-+]?[0-9]+)?$")]
    private static partial Regex NumberLike();

    [GeneratedRegex(@"^-?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]+)?$")]
    private static partial Regex GroupedByCommas();

    [GeneratedRegex(@"^-?[1-9][0-9]{0,2}(\.[0-9]{3})+(,[0-9]+)?$")]
    private static partial Regex GroupedByPoints();
}
