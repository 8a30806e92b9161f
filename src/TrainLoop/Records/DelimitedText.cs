using System.Globalization;
using System.Text;
using Microsoft.VisualBasic.FileIO;

namespace TrainLoop;

/// <summary>A history table as CSV or TSV. It is written in one way, and read in the ways that spreadsheets save it.</summary>
internal static class DelimitedText
{
    // A spreadsheet takes a cell that starts with one of these for a formula. The apostrophe is our own escape.
    private const string Risky = "=+-@\t\r\n '";
    private const string Delimiters = ",;\t";

    public static string Header(HistoryTable table, char delimiter) =>
        string.Join(delimiter, table.Columns.Select(TextCell).Prepend(HistoryTable.EpochColumn)) + "\n";

    public static string Rows(HistoryTable table, char delimiter, int first = 0)
    {
        string[] columns = table.Columns;
        return string.Concat(table.Rows.Skip(first).Select(row =>
            string.Join(delimiter, columns.Select(name => row.Values.TryGetValue(name, out double value) ? NumberCell(value) : "").Prepend(Invariant($"{row.Epoch}"))) + "\n"));
    }

    public static string Whole(HistoryTable table, char delimiter) => Header(table, delimiter) + Rows(table, delimiter);

    public static HistoryTable Read(string path) => Parse(Decode(File.ReadAllBytes(path)), path);

    public static HistoryTable Parse(string text, string source)
    {
        var table = new HistoryTable();
        text = text.TrimStart();
        // Excel's note on the delimiter.
        if (text.StartsWith("sep=", StringComparison.Ordinal))
            text = text[Math.Min(5, text.Length)..];
        using var parser = new TextFieldParser(new StringReader(text)) { TrimWhiteSpace = true };
        parser.SetDelimiters(text.TrimStart().FirstOrDefault(letter => Delimiters.Contains(letter) || letter == '\n') is var first && Delimiters.Contains(first) ? $"{first}" : ",");
        try
        {
            if (parser.ReadFields() is not { } header)
                return table;
            if (!header[0].Equals(HistoryTable.EpochColumn, StringComparison.OrdinalIgnoreCase))
                throw new FormatException($"its first column is '{Printable(header[0])}', not '{HistoryTable.EpochColumn}'");
            string[] names = [.. header.Select(Unescaped)];
            if (names.Skip(1).Where(name => name.Length > 0).CountBy(name => name).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
                throw new FormatException($"it has two columns called '{Printable(repeated)}'");
            foreach (string name in names.Skip(1).Where(name => name.Length > 0))
                table.AddColumn(name);
            for (int row = 2; parser.ReadFields() is { } cells; row++)
            {
                if (cells.Any(cell => cell.Length > 0))
                    AddRow(table, names, cells, row);
            }

            return table;
        }
        catch (Exception error) when (error is FormatException or MalformedLineException)
        {
            throw new InvalidDataException($"Cannot read the history in {source}: {error.Message.TrimEnd('.')}. Correct the file, or use another path.", error);
        }
    }

    private static void AddRow(HistoryTable table, string[] names, string[] cells, int line)
    {
        double Number(int column) => ParseNumber(Unescaped(cells[column]))
            ?? throw new FormatException(Invariant($"row {line} has '{Printable(cells[column])}' under '{Printable(names[column])}', which is no number"));

        double epoch = Number(0);
        int row = table.AddRow(double.IsInteger(epoch) && Math.Abs(epoch) <= int.MaxValue ? (int)epoch : throw new FormatException(Invariant($"row {line} has the epoch {epoch}, which is no whole number")));
        foreach (int column in Enumerable.Range(1, cells.Length - 1).Where(column => cells[column].Length > 0))
        {
            if (column >= names.Length || names[column].Length == 0)
                throw new FormatException(Invariant($"row {line} has a value in column {column + 1}, which has no name"));
            table.Set(row, names[column], Number(column));
        }
    }

    // A lone comma is a decimal mark: spreadsheets group thousands only when told to, and then show decimals too.
    private static double? ParseNumber(string cell)
    {
        cell = cell.Replace('\u2212', '-');
        if (cell.Contains(',') && cell.Contains('.'))
            cell = cell.Replace(cell.LastIndexOf(',') > cell.LastIndexOf('.') ? "." : ",", "", StringComparison.Ordinal);
        return double.TryParse(cell.Replace(',', '.'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value
            : cell switch { "inf" => double.PositiveInfinity, "-inf" => double.NegativeInfinity, _ => null };
    }

    private static string Decode(byte[] bytes)
    {
        try
        {
            using var reader = new StreamReader(new MemoryStream(bytes), new UTF8Encoding(false, throwOnInvalidBytes: true), detectEncodingFromByteOrderMarks: true);
            return reader.ReadToEnd();
        }
        catch (DecoderFallbackException)
        {
            // What Excel calls plain CSV in the West.
            return CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytes);
        }
    }

    private static string NumberCell(double value) => Invariant($"{(double.IsNegativeInfinity(value) ? "'" : "")}{value:R}");

    private static string TextCell(string text)
    {
        // A spreadsheet that splits at another delimiter would ignore the quotes, and start a cell after it.
        var cell = new StringBuilder();
        foreach ((int index, char letter) in text.Index())
            cell.Append(StartsCell(text, index) && Risky.Contains(letter) ? "'" : "").Append(letter);
        return text.AsSpan().ContainsAny($"{Delimiters}\"\r\n") ? $"\"{cell.Replace("\"", "\"\"")}\"" : $"{cell}";
    }

    private static string Unescaped(string cell) =>
        string.Concat(cell.Where((letter, index) => !(letter == '\'' && StartsCell(cell, index) && index + 1 < cell.Length && Risky.Contains(cell[index + 1]))));

    private static bool StartsCell(string text, int index) => index == 0 || $"{Delimiters}\r\n".Contains(text[index - 1]);
}
