using System.Text;

namespace TrainLoop.Trainer;

/// <summary>Settles what a table's own text leaves open. What is null is detected.</summary>
internal sealed record TableOptions
{
    public static readonly string[] Keys = ["delimiter", "decimal", "encoding", "header_line", "missing"];

    public char? Delimiter { get; init; }

    public char? DecimalMark { get; init; }

    public Encoding? Encoding { get; init; }

    public int? HeaderLine { get; init; }

    /// <summary>The texts that stand for no value, besides an empty cell.</summary>
    public string[] Missing { get; init; } = ["NA", "N/A", "#N/A", "NaN", "null", "?"];

    public static TableOptions From(Setting options)
    {
        var table = new TableOptions
        {
            Delimiter = options["delimiter"].AsText("") switch
            {
                "" => null,
                "tab" or "\\t" => '\t',
                [not ('"' or '\r' or '\n') and var letter] => letter,
                _ => throw options["delimiter"].Mistyped("one character, such as \";\", or the word tab"),
            },
            DecimalMark = options["decimal"].AsText("") switch
            {
                "" => null,
                "." or "point" => '.',
                "," or "comma" => ',',
                _ => throw options["decimal"].Mistyped("point or comma"),
            },
            Encoding = options["encoding"].HasValue ? EncodingOf(options["encoding"]) : null,
            HeaderLine = options["header_line"].HasValue ? options["header_line"].AsInt() : null,
        };
        return options["missing"].HasValue ? table with { Missing = options["missing"].AsTexts() } : table;
    }

    private static Encoding EncodingOf(Setting name)
    {
        try
        {
            return CodePagesEncodingProvider.Instance.GetEncoding(name.AsText()) ?? Encoding.GetEncoding(name.AsText());
        }
        catch (Exception error) when (error is ArgumentException or NotSupportedException)
        {
            throw name.Mistyped("the name of an encoding, such as utf-8, utf-16 or windows-1250");
        }
    }
}
