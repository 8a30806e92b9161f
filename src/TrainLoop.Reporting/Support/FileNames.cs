using System.Text.RegularExpressions;

namespace TrainLoop.Reporting;

internal static partial class FileNames
{
    private const int MaxLength = 80;

    /// <summary>A name that is safe on any disk. Where letters had to go, a hash keeps different names apart.</summary>
    public static string For(string name)
    {
        string safe = string.Concat(name.Take(MaxLength).Select(letter => char.IsAsciiLetterOrDigit(letter) || letter is '_' or '.' ? letter : '-'));
        bool isFaithful = safe.Replace('-', '/') == name && name is not ([] or ['.', ..]) && !name.Any(char.IsAsciiLetterUpper);
        string stem = Device().Replace(safe.TrimStart('.'), "_$0");
        return isFaithful && stem == safe ? safe : Invariant($"{stem}~{(uint)SeededRandom.Coordinate(name):x8}");
    }

    // Windows takes these for devices, whatever their ending.
    [GeneratedRegex(@"^(aux|con|nul|prn|(com|lpt)\d)(\.|$)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Device();
}
