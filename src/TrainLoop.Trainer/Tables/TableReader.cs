using System.Globalization;
using CsvHelper;
using CsvHelper.Configuration;

namespace TrainLoop.Trainer;

/// <summary>Finds the delimiter and the header of a table as people save it, and reads its rows.</summary>
internal static class TableReader
{
    private const string Delimiters = ",;\t|";
    private const int LinesSearched = 50, MostColumns = 100_000;

    /// <param name="path">The file.</param>
    /// <param name="options">What the user has settled.</param>
    /// <param name="notes">Hears what had to be guessed.</param>
    /// <param name="wanted">Names that the header should have, which tell it from a title.</param>
    public static Table Read(string path, TableOptions options, ICollection<string>? notes, params IReadOnlyCollection<string> wanted)
    {
        string text = TextFile.Read(path, encoding: options.Encoding, notes: notes);
        Header header = FindHeader(text, path, options, wanted);
        int width = Array.FindLastIndex(header.Names, name => name.Length > 0) + 1;
        if (width > MostColumns)
            throw new TrainerException($"{path} has {Counted(width, "column")}, and the limit is {Counted(MostColumns, "column")}.");
        var table = new Table(path, header.Line, header.Names[..width], header.Delimiter, options);
        foreach ((int line, string[] cells, bool hasOpenQuote) in Records(text, header.Delimiter).Where(record => record.Line > header.Line))
        {
            if (hasOpenQuote)
                throw new TrainerException(Invariant($"{path}, line {line}: a quoted cell does not end at a closing quote. Close it, and write a quote inside it twice."));
            if (cells.Length < width || cells.Skip(width).Any(cell => !string.IsNullOrWhiteSpace(cell)))
            {
                throw new TrainerException(
                    Invariant($"{path}, line {line}: the row {Shown(string.Join(header.Delimiter, cells))} has {Counted(cells.Length, "cell")}, but the header in line {header.Line} has {width}. ")
                    + (cells.Length < width ? "Complete the row, or remove it." : "Name every column, and put quotes round a cell that holds the delimiter."));
            }

            table.Add(line, cells.AsSpan(0, width));
        }

        table.Finish();
        return table.RowCount > 0 ? table : throw new TrainerException(Invariant($"{path} has no rows below its header in line {header.Line}."));
    }

    private static Header FindHeader(string text, string path, TableOptions options, IReadOnlyCollection<string> wanted)
    {
        HashSet<string> names = new(wanted.Select(Table.Tidy), StringComparer.OrdinalIgnoreCase);
        List<Header> candidates = [];
        foreach (char delimiter in options.Delimiter is { } given ? $"{given}" : Delimiters)
        {
            Record[] start = [.. Records(text, delimiter).SkipWhile(record => record.Line < options.HeaderLine).Take(LinesSearched)];
            Dictionary<int, int> widths = start.CountBy(record => record.Cells.Length).ToDictionary();
            candidates.AddRange(start.Where(record => options.HeaderLine is null || record.Line == options.HeaderLine).Select(record =>
                new Header(delimiter, record.Line, [.. record.Cells.Select(Table.Tidy)], record.Cells.Select(Table.Tidy).Distinct().Count(names.Contains), widths[record.Cells.Length])));
        }

        // A title may mention a wanted name too, but it has fewer cells than the header, and no rows of its width.
        Header[] ranked = [.. candidates.OrderByDescending(header => header.Rank).ThenBy(header => header.Line)];
        if (ranked is not [var best, ..])
            throw new TrainerException(options.HeaderLine is { } line ? Invariant($"{path} has no row that starts in line {line}. Correct header_line.") : $"{path} is empty.");
        if (best.Matches == 0)
            best = ranked.Where(header => header.Names.Length > 1).OrderByDescending(header => (header.Alike, header.Named > 1)).ThenBy(header => header.Line).FirstOrDefault(best);
        return best.Named > 1 && ranked.FirstOrDefault(other => other.Rank == best.Rank && other.Delimiter != best.Delimiter) is { } rival
            ? throw new TrainerException($"{path} could be split at {NameOf(best.Delimiter)} or at {NameOf(rival.Delimiter)}. Say which with the option 'delimiter'.")
            : best;
    }

    private static string NameOf(char delimiter) => delimiter == '\t' ? "tabs" : $"'{delimiter}'";

    /// <summary>The rows that have anything in them, with the lines in which they start.</summary>
    private static IEnumerable<Record> Records(string text, char delimiter)
    {
        bool hasOpenQuote = false;
        using var parser = new CsvParser(new StringReader(text), new CsvConfiguration(CultureInfo.InvariantCulture)
        {
            Delimiter = $"{delimiter}",
            IgnoreBlankLines = false,
            TrimOptions = TrimOptions.Trim,
            WhiteSpaceChars = delimiter == ' ' ? [] : [' '],
            // A quote inside a cell without quotes, as in 5" disk, is just a character.
            BadDataFound = bad => hasOpenQuote |= bad.Field.AsSpan().TrimStart().StartsWith('"'),
        });
        for (int line = 1; parser.Read(); (line, hasOpenQuote) = (parser.RawRow + 1, false))
        {
            if (parser.Record is { } cells && !Array.TrueForAll(cells, string.IsNullOrWhiteSpace))
                yield return new Record(line, cells, hasOpenQuote);
        }
    }

    private readonly record struct Record(int Line, string[] Cells, bool HasOpenQuote);

    private sealed record Header(char Delimiter, int Line, string[] Names, int Matches, int Alike)
    {
        public int Named { get; } = Names.Count(name => name.Length > 0);

        public (int, int, int) Rank => (Matches, Named, Alike);
    }
}
