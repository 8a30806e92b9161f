using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.RegularExpressions;

namespace TrainLoop.Cli;

/// <summary>The configuration that init writes. A line that starts with a list of datasets, as in <c>csv,text|</c>, is only for those.</summary>
internal static partial class Template
{
    public static IReadOnlyList<string> Datasets { get; } = ["csv", "images", "text", "graphs"];

    public static string For(string dataset, string train, string label)
    {
        using var reader = new StreamReader(typeof(Template).Assembly.GetManifestResourceStream("Template.txt")!);
        string text = OnlyFor().Replace(reader.ReadToEnd(), line => line.Groups[1].Value.Split(',').Contains(dataset) ? line.Groups[2].Value : "");
        return Blank().Replace(text, blank => blank.Groups[1].Value switch { "dataset" => dataset, "train" => Quoted(train), _ => Quoted(label) });
    }

    private static string Quoted(string text) => $"\"{JsonEncodedText.Encode(text, JavaScriptEncoder.UnsafeRelaxedJsonEscaping)}\"";

    [GeneratedRegex(@"^([a-z,]+)\|(.*\n)", RegexOptions.Multiline)]
    private static partial Regex OnlyFor();

    [GeneratedRegex("<(dataset|train|label)>")]
    private static partial Regex Blank();
}
