using System.Text.RegularExpressions;

namespace TrainLoop.Scores;

/// <summary>How much two texts have in common, and how much each has.</summary>
internal readonly record struct Overlap(int Common, int Reference, int Output)
{
    public double Of(RougePart part) => Common == 0 ? 0 : Common / part switch { RougePart.Precision => Output, RougePart.Recall => Reference, _ => (Reference + Output) / 2.0 };
}

/// <summary>Splits texts into words and compares them.</summary>
internal static partial class Words
{
    public static string[] Of(string text, bool clean = false) => (clean ? TagOrSymbol().Replace(text, " ") : text).Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);

    public static string[] OfAnswer(string text) => Of(Article().Replace(AsciiPunctuation().Replace(text.ToLowerInvariant(), ""), " "));

    /// <summary>Runs of n words, each counted as often as both texts have it.</summary>
    public static Overlap Shared(string[] reference, string[] output, int n, bool distinct = false)
    {
        (Dictionary<string, int> wanted, Dictionary<string, int> given) = (Runs(reference), Runs(output));
        return new(given.Sum(run => Math.Min(run.Value, wanted.GetValueOrDefault(run.Key))), wanted.Values.Sum(), given.Values.Sum());

        Dictionary<string, int> Runs(string[] words) => Enumerable.Range(0, Math.Max(0, words.Length - n + 1)).CountBy(start => string.Join(' ', words, start, n))
            .ToDictionary(run => run.Key, run => distinct ? 1 : run.Value);
    }

    public static Overlap CommonSubsequence(string[] reference, string[] output)
    {
        (int[] above, int[] row) = (new int[output.Length + 1], new int[output.Length + 1]);
        foreach (string word in reference)
        {
            (above, row) = (row, above);
            for (int i = 0; i < output.Length; i++)
                row[i + 1] = word == output[i] ? above[i] + 1 : Math.Max(above[i + 1], row[i]);
        }

        return new(row[^1], reference.Length, output.Length);
    }

    [GeneratedRegex(@"<[^<>\s][^<>]*>|[^\p{L}\p{M}\p{N}\p{Cs}]")]
    private static partial Regex TagOrSymbol();

    [GeneratedRegex(@"[!-/:-@\[-`{-~]")]
    private static partial Regex AsciiPunctuation();

    [GeneratedRegex(@"\b(?:a|an|the)\b")]
    private static partial Regex Article();
}

/// <summary>BLEU from counts that add up over pairs: the reference's length, then the shared and the output's runs of each length.</summary>
internal static class Bleu
{
    private const int LongestRun = 4;

    public static double[] Counts(string reference, string output, bool lowerCase)
    {
        (string[] wanted, string[] given) = (Words.Of(lowerCase ? reference.ToLowerInvariant() : reference), Words.Of(lowerCase ? output.ToLowerInvariant() : output));
        return [wanted.Length, .. Enumerable.Range(1, LongestRun).Select(n => Words.Shared(wanted, given, n)).SelectMany(runs => new double[] { runs.Common, runs.Output })];
    }

    public static double Of(double[] counts)
    {
        double[][] runs = [.. counts.Skip(1).Chunk(2)];
        return runs.Any(run => run[0] == 0) ? 0 : Math.Exp(runs.Average(run => Math.Log(run[0] / run[1])) + Math.Min(0, 1 - (counts[0] / runs[0][1])));
    }
}
