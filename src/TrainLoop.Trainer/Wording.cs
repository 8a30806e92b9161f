namespace TrainLoop.Trainer;

/// <summary>The parts that messages about mistakes share.</summary>
internal static class Wording
{
    private const int LongestValue = 60, LongestList = 24, ListEnd = 6;

    /// <summary>A user's text in quotes, cut short and unable to steer a terminal.</summary>
    public static string Shown(ReadOnlySpan<char> text) => $"'{Printable(text.Length > LongestValue ? $"{text[..LongestValue]}..." : $"{text}")}'";

    /// <summary>A long list loses its middle, since a table's label and id are mostly at its ends.</summary>
    public static string Listed(IEnumerable<string> names) => names.Select(name => Shown(name)).ToArray() switch
    {
        [] => "none",
        { Length: > LongestList } all => string.Join(", ", [.. all[..ListEnd], "...", .. all[^ListEnd..]]),
        var all => string.Join(", ", all),
    };

    public static string Counted(long count, string noun) => Invariant($"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    /// <summary>A library's message, without the name of the C# parameter.</summary>
    public static string ReasonOf(Exception error) => error.Message.Split(" (Parameter '")[0];

    /// <summary>The name that was probably meant, or else all that fit.</summary>
    public static string Suggest(string name, IEnumerable<string> known) =>
        Nearest(name, known) is { } nearest ? $"Did you mean {Shown(nearest)}?" : $"The choices are: {Listed(known)}.";

    public static string? Nearest(string name, IEnumerable<string> known) => name.Length > LongestValue ? null : known
        .Where(other => other.Length <= LongestValue)
        .Select(other => (Name: other, Distance: Distance(name.ToUpperInvariant(), other.ToUpperInvariant())))
        .Where(other => other.Distance <= Math.Max(1, name.Length / 3))
        .OrderBy(other => other.Distance).FirstOrDefault().Name;

    /// <summary>The fewest letters to add, drop, replace or swap.</summary>
    private static int Distance(string from, string to)
    {
        int[,] steps = new int[from.Length + 1, to.Length + 1];
        for (int i = 0; i <= from.Length; i++)
        {
            for (int j = 0; j <= to.Length; j++)
            {
                steps[i, j] = i == 0 || j == 0 ? i + j
                    : Math.Min(Math.Min(steps[i - 1, j], steps[i, j - 1]) + 1, steps[i - 1, j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
                    steps[i, j] = Math.Min(steps[i, j], steps[i - 2, j - 2] + 1);
            }
        }

        return steps[from.Length, to.Length];
    }
}
