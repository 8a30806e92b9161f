using System.Security.Cryptography;
using System.Text;

namespace TrainLoop.Tracking;

internal static class Digest
{
    public static string Of(ReadOnlySpan<byte> bytes) => Convert.ToHexStringLower(SHA256.HashData(bytes));
}

/// <summary>Makes users' texts fit a service's limits.</summary>
internal static class Fit
{
    /// <summary>Never cuts a character in two.</summary>
    public static string Cut(string text, int length) => Escaped(text, length, letter => letter.ToString());

    /// <summary>Escapes each character, and ends with an ellipsis before an escape that would pass the length.</summary>
    public static string Escaped(string text, int length, Func<Rune, string> escape)
    {
        var result = new StringBuilder();
        int fitting = 0;
        foreach (Rune letter in text.EnumerateRunes())
        {
            if (result.Append(escape(letter)).Length > length)
                return result.ToString(0, fitting) + "…";
            fitting = result.Length < length ? result.Length : fitting;
        }

        return result.ToString();
    }

    /// <summary>
    /// A name that is also a harmless relative path. One that had to change ends with a digest of the original, so that two
    /// names never become one, whatever their order.
    /// </summary>
    public static string Path(string name, int length = 200)
    {
        string plain = string.Concat(name.Select(letter => char.IsAsciiLetterOrDigit(letter) || letter is '_' or '-' or '.' or '/' or ' ' ? letter : '_'));
        plain = string.Join('/', plain.Split('/').Select(part => part.Trim(' ', '.').Length == 0 || part.StartsWith("..", StringComparison.Ordinal) ? $"_{part}" : part));
        return plain == name && name.Length <= length ? name : $"{plain[..Math.Min(plain.Length, length - 7)]}_{Digest.Of(Encoding.UTF8.GetBytes(name))[..6]}";
    }

    /// <summary>The same item at the same step always has the same path, so that sending it again does no harm.</summary>
    public static string PathOf(MediaItem item, long step) => Invariant($"{Path(item.Name, 120)}/{step:D9}_{Digest.Of(item.Content.Span)[..8]}{EndingOf(item)}");

    public static string EndingOf(MediaItem item) => item.ContentType switch { MediaItem.Png => ".png", MediaItem.Svg => ".svg", MediaItem.PlainText => ".txt", _ => ".bin" };

    public static string InAddress(string path) => string.Join('/', path.Split('/').Select(Uri.EscapeDataString));
}
