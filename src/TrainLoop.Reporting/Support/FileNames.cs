namespace TrainLoop.Reporting;

internal static class FileNames
{
    private const int MaxLength = 80;

    /// <summary>A name that is safe on any disk. Where letters had to go, a hash keeps different names apart.</summary>
    public static string For(string name)
    {
        string safe = string.Concat(name.Take(MaxLength).Select(letter => char.IsAsciiLetterOrDigit(letter) || letter is '_' or '.' ? letter : '-'));
        bool isFaithful = safe.Replace('-', '/') == name && name is not ([] or ['.', ..]) && !name.Any(char.IsAsciiLetterUpper);
        return isFaithful ? safe : Invariant($"{safe.TrimStart('.')}~{(uint)SeededRandom.Coordinate(name):x8}");
    }
}
