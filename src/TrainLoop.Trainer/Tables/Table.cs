using System.Text;

namespace TrainLoop.Trainer;

/// <summary>The cells of a table as text. Blocks of rows share one string, since millions of small ones would slow the collector.</summary>
internal sealed class Table(string path, int headerLine, string[] names, char delimiter, TableOptions options)
{
    private const int BlockRows = 1024;

    private readonly List<(string Text, int[] Ends, int[] Lines)> _blocks = [];
    private readonly StringBuilder _text = new();
    private readonly List<int> _ends = [], _lines = [];
    private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> _missing =
        new HashSet<string>([.. options.Missing, ""], StringComparer.OrdinalIgnoreCase).GetAlternateLookup<ReadOnlySpan<char>>();

    private readonly ILookup<string, int> _columns = names.Index().ToLookup(column => column.Item, column => column.Index, StringComparer.OrdinalIgnoreCase);

    public string Path => path;

    public string[] Names => names;

    public char Delimiter => delimiter;

    public TableOptions Options => options;

    public int RowCount { get; private set; }

    public int[] AllRows => [.. Enumerable.Range(0, RowCount)];

    public TableNumbers Numbers => field ??= new TableNumbers(this);

    public ReadOnlySpan<char> this[int row, int column]
    {
        get
        {
            (string text, int[] ends, _) = _blocks[row / BlockRows];
            int cell = (row % BlockRows * names.Length) + column;
            return text.AsSpan((cell == 0 ? 0 : ends[cell - 1])..ends[cell]);
        }
    }

    /// <summary>A name without the differences that nobody can see.</summary>
    public static string Tidy(string name) => $"{Trimmed(name)}".ReplaceLineEndings(" ").Replace('\u00A0', ' ');

    public void Add(int line, ReadOnlySpan<string> cells)
    {
        foreach (string cell in cells)
            _ends.Add(_text.Append(Trimmed(cell)).Length);
        _lines.Add(line);
        if (++RowCount % BlockRows == 0)
            Finish();
    }

    public void Finish()
    {
        _blocks.Add(($"{_text}", [.. _ends], [.. _lines]));
        _text.Clear();
        _ends.Clear();
        _lines.Clear();
    }

    public int LineOf(int row) => _blocks[row / BlockRows].Lines[row % BlockRows];

    public bool IsMissing(int row, int column) => _missing.Contains(this[row, column]);

    public bool Has(string name) => _columns.Contains(Tidy(name));

    /// <summary>A column's position. Case matters only between names that differ in nothing else.</summary>
    /// <param name="name">The column.</param>
    /// <param name="role">Who wants it, for the message.</param>
    public int Column(string name, string role)
    {
        int[] found = [.. _columns[Tidy(name)]];
        if (found.Length > 1 && found.Where(column => names[column] == Tidy(name)).ToArray() is [int exact])
            return exact;
        return found is [int only] ? only : throw new TrainerException(Invariant($"{path}, line {headerLine}: ") + (found.Length > 1
            ? $"the header has the column {Shown(name)} more than once. Rename or remove one."
            : $"the header has no column {Shown(name)}, which {role}. {Suggest(name, names)} If that line is not the header, set 'header_line' or 'delimiter'."));
    }

    public TrainerException Mistake(int row, int column, string problem) =>
        new(Invariant($"{path}, line {LineOf(row)}, column {Shown(names[column])}: {Shown(this[row, column])} {problem}"));

    private static ReadOnlySpan<char> Trimmed(string cell)
    {
        if (Ascii.IsValid(cell))
            return cell.AsSpan().Trim();
        // Invisible marks go, and an accent is the same whether or not it is a character of its own.
        return string.Concat(cell.EnumerateRunes().Where(letter => letter.Value is not (0x200B or 0xFEFF or 0xFFFE))).Normalize().AsSpan().Trim();
    }
}
