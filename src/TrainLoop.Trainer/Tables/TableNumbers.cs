using System.Globalization;

namespace TrainLoop.Trainer;

/// <summary>
/// Reads a table's numbers as spreadsheets show them. Whether 1,250 is one and a quarter shows in the other cells of its column,
/// or else in those of the other columns. It works on spans, and column by column, for tables with millions of cells.
/// </summary>
internal sealed class TableNumbers(Table table)
{
    private const int LongestNumber = 400;

    private readonly Marks?[] _marks = new Marks?[table.Names.Length];
    private Marks? _ofTable;

    [Flags]
    private enum Marks
    {
        None = 0,
        Point = 1,
        Comma = 2,
    }

    public bool IsNumber(int row, int column) => (Parse(table[row, column], '.') ?? Parse(table[row, column], ',')) is not null;

    /// <exception cref="TrainerException">The cell is no number, or could be two.</exception>
    public double Read(int row, int column)
    {
        ReadOnlySpan<char> cell = table[row, column];
        double? number = (cell.ContainsAny('.', ',') ? MarksFor(column) : Marks.Point) switch
        {
            Marks.Point => Parse(cell, '.'),
            Marks.Comma => Parse(cell, ','),
            Marks.None when table.Delimiter != ';' && !cell.Contains(',') => Parse(cell, '.'),
            _ => Parse(cell, '.') is { } point && Parse(cell, ',') is { } comma && point != comma
                ? throw table.Mistake(row, column, Invariant($"could be {point} or {comma}. Say which with the option 'decimal': point or comma."))
                : Parse(cell, '.') ?? Parse(cell, ','),
        };
        return number is { } value
            ? Math.Abs(value) <= 1e30 ? value : throw table.Mistake(row, column, "is too large. The limit is 1e30.")
            : throw table.Mistake(row, column, IsNumber(row, column)
                ? "does not have the decimal mark that the option 'decimal' gives. Correct one of them."
                : "is not a number, but this is a column of numbers. Correct it, list it under 'missing', or list the column under 'categorical' or 'ignore'.");
    }

    /// <summary>A number with the given decimal mark, and perhaps grouped thousands, a currency or a percent sign.</summary>
    public static double? Parse(ReadOnlySpan<char> cell, char mark)
    {
        if (cell.Length > LongestNumber || !cell.ContainsAnyInRange('0', '9'))
            return null;
        Span<char> plain = stackalloc char[cell.Length];
        int length = 0, digits = 0, groups = 0;
        bool isWhole = true, isPercent = cell[^1] == '%';
        cell = isPercent || IsCurrency(cell[^1]) ? cell[..^1].TrimEnd() : cell;
        foreach (char letter in cell)
        {
            if (IsCurrency(letter) || (char.IsWhiteSpace(letter) && digits == 0))
            {
                if (digits > 0 || !isWhole || groups > 0)
                    return null;
            }
            else if (letter != mark && (letter is '.' or ',' or '\'' or '\u2019' || char.IsWhiteSpace(letter)))
            {
                if (!isWhole || (groups++ == 0 ? digits is 0 or > 3 || plain[length - digits] == '0' : digits != 3))
                    return null;
                digits = 0;
            }
            else
            {
                if (isWhole && !char.IsAsciiDigit(letter) && groups > 0 && digits != 3)
                    return null;
                isWhole &= letter != mark && letter is not ('e' or 'E');
                digits += char.IsAsciiDigit(letter) ? 1 : 0;
                plain[length++] = letter == mark ? '.' : letter == '\u2212' ? '-' : letter;
            }
        }

        return (!isWhole || groups == 0 || digits == 3) && double.TryParse(plain[..length], NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            ? isPercent ? value / 100 : value
            : null;
    }

    private static bool IsCurrency(char letter) => letter is '$' or '€' or '£' or '¥';

    private Marks MarksFor(int column) => table.Options.DecimalMark is { } given ? given == '.' ? Marks.Point : Marks.Comma
        : MarksIn(column) is not Marks.None and var own ? own
        : _ofTable ??= Enumerable.Range(0, table.Names.Length).Aggregate(Marks.None, (marks, other) => marks | MarksIn(other));

    /// <summary>The marks of the cells that can be read in only one way.</summary>
    private Marks MarksIn(int column)
    {
        if (_marks[column] is { } known)
            return known;
        Marks marks = Marks.None;
        for (int row = 0; row < table.RowCount; row++)
        {
            ReadOnlySpan<char> cell = table[row, column];
            bool isNews = marks switch { Marks.Point => cell.Contains(','), Marks.Comma => cell.Contains('.'), _ => cell.ContainsAny('.', ',') };
            if (isNews && Parse(cell, '.') is null != Parse(cell, ',') is null)
                marks |= Parse(cell, '.') is null ? Marks.Comma : Marks.Point;
        }

        return (_marks[column] = marks).Value;
    }
}
