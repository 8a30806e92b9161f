using System.Buffers.Binary;
using System.Net;
using System.Text;
using System.Text.RegularExpressions;

namespace TrainLoop.Tracking;

/// <summary>The JSON inside Weights &amp; Biases' texts. It is Python's, with NaN and the infinities as bare words.</summary>
internal static partial class WandbJson
{
    private const int MostBins = 512;

    public static string Number(double value) => Invariant($"{value:R}");

    /// <summary>An object whose members' values are JSON already.</summary>
    public static string Line(IEnumerable<KeyValuePair<string, string>> members) => $"{{{string.Join(',', members.Select(member => $"{Json.Write(member.Key)}:{member.Value}"))}}}";

    /// <summary>The reverse of <see cref="Line"/>, with the bare words turned into texts.</summary>
    public static Dictionary<string, string> Members(string? line) =>
        Json.ObjectIn(line is null ? null : TextOrBareWord().Replace(line, word => word.Value[0] == '"' ? word.Value : $"\"{word.Value}\""))
            ?.ToDictionary(member => member.Key, member => member.Value?.ToJsonString() ?? "null") ?? [];

    public static string Of(Histogram histogram)
    {
        int count = histogram.Counts.Count, merged = Math.Max(1, (count + MostBins - 1) / MostBins);
        long[] values = [.. histogram.Counts.Chunk(merged).Select(bins => bins.Sum())];
        IEnumerable<double> edges = Enumerable.Range(0, values.Length + 1)
            .Select(edge => histogram.Minimum + ((histogram.Maximum - histogram.Minimum) * Math.Min(edge * merged, count) / Math.Max(1, count)));
        return Json.Write(new { _type = "histogram", values, bins = edges });
    }

    /// <summary>Pictures are shown as they are. For anything else the service has no viewer but that for a page.</summary>
    public static (string Value, Dictionary<string, byte[]> Files) Of(IReadOnlyList<MediaItem> items, long step)
    {
        if (items[0].ContentType == MediaItem.Png && items[0].Content.Length >= 24)
        {
            string[] filenames = [.. items.Select(item => $"media/images/{Fit.PathOf(item, step)}")];
            // A PNG file gives its size at a fixed place.
            (int width, int height) = (BinaryPrimitives.ReadInt32BigEndian(items[0].Content.Span[16..]), BinaryPrimitives.ReadInt32BigEndian(items[0].Content.Span[20..]));
            return (
                Json.Write(new { _type = "images/separated", format = "png", width, height, count = items.Count, filenames, captions = items.Select(item => item.Note ?? "") }),
                filenames.Zip(items).DistinctBy(file => file.First).ToDictionary(file => file.First, file => file.Second.Content.ToArray()));
        }

        byte[] page = Encoding.UTF8.GetBytes($"<!DOCTYPE html><meta charset=\"utf-8\">{string.Concat(items.Select(Figure))}");
        string path = $"media/html/{Path.ChangeExtension(Fit.PathOf(items[0] with { Content = page }, step), "html")}";
        return (Json.Write(new { _type = "html-file", path, sha256 = Digest.Of(page), size = page.Length }), new() { [path] = page });
    }

    private static string Figure(MediaItem item)
    {
        // As an image, a figure can run no script.
        string content = item.ContentType == MediaItem.PlainText ? $"<pre>{WebUtility.HtmlEncode(Encoding.UTF8.GetString(item.Content.Span))}</pre>"
            : $"<img src=\"data:{WebUtility.HtmlEncode(item.ContentType)};base64,{Convert.ToBase64String(item.Content.Span)}\">";
        return $"<figure>{content}<figcaption>{WebUtility.HtmlEncode(item.Note)}</figcaption></figure>";
    }

    [GeneratedRegex("""
        "(?:[^"\\]|\\.)*"|NaN|-?Infinity
        """)]
    private static partial Regex TextOrBareWord();
}
