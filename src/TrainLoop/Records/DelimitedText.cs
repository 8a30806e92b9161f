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

    /// <param name="path">The file.</param>
    /// <param name="skipsRemarks">Whether a column without any number is passed over. Not if the file will be written again.</param>
    public static HistoryTable Read(string path, bool skipsRemarks) => Parse(Decode(File.ReadAllBytes(path)), path, skipsRemarks);

    public static HistoryTable Parse(string text, string source, bool skipsRemarks = false)
    {
        text = text.TrimStart();
        // Excel's note on the delimiter.
        if (text.StartsWith("sep=", StringComparison.Ordinal))
            text = text[Math.Min(5, text.Length)..].TrimStart();
        char delimiter = text.TakeWhile(letter => letter != '\n').FirstOrDefault(Delimiters.Contains, ',');
        using var parser = new TextFieldParser(new StringReader(text)) { TrimWhiteSpace = true, Delimiters = [$"{delimiter}"] };
        try
        {
            List<string[]> lines = [];
            while (parser.ReadFields() is { } cells)
                lines.Add([.. cells.Select(Unescaped)]);
            return lines is [var names, .. var rows] ? ToTable(names, rows, new SheetNumbers([.. rows.SelectMany(row => row)], delimiter), skipsRemarks) : new HistoryTable();
        }
        catch (Exception error) when (error is FormatException or MalformedLineException)
        {
            throw new InvalidDataException($"Cannot read the history in {source}: {Printable(error.Message).TrimEnd('.')}. Correct the file, or use another path.", error);
        }
    }

    private static HistoryTable ToTable(string[] names, List<string[]> rows, SheetNumbers numbers, bool skipsRemarks)
    {
        int epochColumn = Array.FindIndex(names, name => name.Equals(HistoryTable.EpochColumn, StringComparison.OrdinalIgnoreCase));
        if (epochColumn < 0)
            throw new FormatException($"its first line starts with '{names[0]}', and has no column '{HistoryTable.EpochColumn}'");
        int[] columns = [.. Enumerable.Range(0, names.Length).Where(column => column != epochColumn && names[column].Length > 0)];
        if (columns.CountBy(column => names[column]).FirstOrDefault(name => name.Value > 1).Key is { } repeated)
            throw new FormatException($"it has two columns called '{repeated}'");
        if (skipsRemarks)
            columns = [.. columns.Where(column => rows.Exists(cells => column < cells.Length && (numbers.Parse(cells[column]) is not null || cells[column] is [>= '0' and <= '9', ..])))];

        var table = new HistoryTable();
        Array.ForEach(columns, column => table.AddColumn(names[column]));
        foreach ((int index, string[] cells) in rows.Index().Where(row => row.Item.Any(cell => cell.Length > 0)))
        {
            string Cell(int column) => cells.ElementAtOrDefault(column) ?? "";
            FormatException Wrong(string what) => new(Invariant($"row {index + 2} has {what}"));
            double Number(int column) => numbers.Parse(Cell(column)) ?? throw Wrong($"'{Cell(column)}' under '{names[column]}', which is no plain number");

            if (Enumerable.Range(0, cells.Length).FirstOrDefault(column => cells[column].Length > 0 && string.IsNullOrEmpty(names.ElementAtOrDefault(column)), -1) is >= 0 and int stray)
                throw Wrong(Invariant($"a value in column {stray + 1}, which has no name"));
            double epoch = Number(epochColumn);
            int row = table.AddRow(double.IsInteger(epoch) && Math.Abs(epoch) <= int.MaxValue ? (int)epoch : throw Wrong(Invariant($"the epoch {epoch}, which is no whole number")));
            foreach (int column in columns.Where(column => Cell(column).Length > 0))
                table.Set(row, names[column], Number(column));
        }

        return table;
    }

    public static string Decode(byte[] bytes)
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

    public static string NumberCell(double value) => Invariant($"{(double.IsNegativeInfinity(value) ? "'" : "")}{value:R}");

    public static string TextCell(string text)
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
