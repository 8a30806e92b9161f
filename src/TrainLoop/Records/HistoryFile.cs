using System.Text.Json;
using System.Text.Json.Serialization;

namespace TrainLoop.Results;

/// <summary>The forms in which a history can be written.</summary>
public enum HistoryFormat
{
    /// <summary>A row per epoch, with commas.</summary>
    Csv,

    /// <summary>A row per epoch, with tabs.</summary>
    Tsv,

    /// <summary>Every value with its name, epoch and step.</summary>
    Json,

    /// <summary>A line per epoch, for people; it cannot be read back.</summary>
    Text,
}

/// <summary>Writes a history to a file, and reads it back.</summary>
public static class HistoryFile
{
    private const int JsonVersion = 1;

    internal static JsonSerializerOptions Json { get; } = new()
    {
        WriteIndented = true,
        NewLine = "\n",
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        NumberHandling = JsonNumberHandling.AllowNamedFloatingPointLiterals,
        RespectNullableAnnotations = true,
        RespectRequiredConstructorParameters = true,
    };

    /// <summary>Replaces the file in one step, and creates its folder.</summary>
    /// <param name="history">What to write.</param>
    /// <param name="path">The file.</param>
    /// <param name="format">By default, as the ending .csv, .tsv, .json or .txt says.</param>
    public static void Write(this History history, string path, HistoryFormat? format = null)
    {
        ArgumentNullException.ThrowIfNull(history);
        DurableFile.WriteText(path, (format ?? FormatOf(path)) switch
        {
            HistoryFormat.Csv => DelimitedText.Whole(HistoryTable.Of(history), ','),
            HistoryFormat.Tsv => DelimitedText.Whole(HistoryTable.Of(history), '\t'),
            HistoryFormat.Json => JsonSerializer.Serialize(new Document(JsonVersion, [.. history.Entries.Select(entry => new Entry(entry.Name, entry.Epoch, entry.Step, entry.Value))]), Json) + "\n",
            _ => string.Concat(HistoryTable.Of(history).Rows.Select(row => Invariant($"epoch {row.Epoch}: {string.Join(", ", row.Values.Select(value => Invariant($"{Printable(value.Key)} = {value.Value:G6}")))}\n"))),
        });
    }

    /// <summary>
    /// Reads a .json history, or a table that may have been through a spreadsheet: with semicolons or tabs, decimal commas, or
    /// another encoding. A column without any number is passed over. A table has no steps, so those are 0.
    /// </summary>
    /// <exception cref="InvalidDataException">The file is no history.</exception>
    public static History Read(string path)
    {
        if (!Path.GetExtension(path).Equals(".json", StringComparison.OrdinalIgnoreCase))
            return DelimitedText.Read(path, skipsRemarks: true).ToHistory();
        try
        {
            Document document = JsonSerializer.Deserialize<Document>(File.ReadAllText(path), Json) ?? throw new JsonException("It is null.");
            if (document.Format is < 1 or > JsonVersion)
                throw new JsonException(Invariant($"It has format {document.Format}, and this TrainLoop reads formats up to {JsonVersion}."));
            var history = new History();
            foreach (Entry? entry in document.Entries)
                history.Record(entry?.Name!, entry?.Value ?? 0, entry?.Epoch, entry?.Step);
            return history;
        }
        catch (Exception error) when (error is JsonException or ArgumentException)
        {
            throw new InvalidDataException($"Cannot read the history in {path}: {error.Message}", error);
        }
    }

    internal static HistoryFormat FormatOf(string path) => Path.GetExtension(path).ToUpperInvariant() switch
    {
        ".CSV" => HistoryFormat.Csv,
        ".TSV" => HistoryFormat.Tsv,
        ".JSON" => HistoryFormat.Json,
        ".TXT" => HistoryFormat.Text,
        _ => throw new ArgumentException($"The ending of {path} names no format. Use .csv, .tsv, .json or .txt, or give the format.", nameof(path)),
    };

    private sealed record Document(int Format, Entry[] Entries);

    private sealed record Entry(string Name, int Epoch, long Step, double Value);
}
